/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
#undef TRACE_SYSTEM
#define TRACE_SYSTEM castport

#if !defined(CASTPORT_TRACE_H) || defined(TRACE_HEADER_MULTI_READ)
#define CASTPORT_TRACE_H

#include <linux/tracepoint.h>

#include "uapi/castport.h"

#define castport_show_chunk(type)							\
	__print_symbolic(type,								\
			 { CASTPORT_CHUNK_COLOR_CONVERT_COMPLETE, "COLOR_CONVERT_COMPLETE" }, \
			 { CASTPORT_CHUNK_ENCODE_COMPLETE, "ENCODE_COMPLETE" },		\
			 { CASTPORT_CHUNK_FRAME_START, "FRAME_START" },			\
			 { CASTPORT_CHUNK_FRAME_DROPPED, "FRAME_DROPPED" },		\
			 { CASTPORT_CHUNK_DRIVER_DEFINED_1, "DRIVER_DEFINED_1" },	\
			 { CASTPORT_CHUNK_DRIVER_DEFINED_2, "DRIVER_DEFINED_2" })

#define castport_show_event(code)							\
	__print_symbolic(code,								\
			 { CASTPORT_EVENT_IFRAME_REQUEST, "IFRAME_REQUEST" },		\
			 { CASTPORT_EVENT_MONITOR_ARRIVE, "MONITOR_ARRIVE" },		\
			 { CASTPORT_EVENT_MONITOR_DEPART, "MONITOR_DEPART" })

#define castport_show_status(code)							\
	__print_symbolic(code,								\
			 { CASTPORT_STATUS_CRITICAL_ERROR, "CRITICAL_ERROR" },		\
			 { CASTPORT_STATUS_MISSING_KEEPALIVE, "MISSING_KEEPALIVE" },	\
			 { CASTPORT_STATUS_SINK_DISCONNECT_REQUEST, "SINK_DISCONNECT_REQUEST" }, \
			 { CASTPORT_STATUS_INSUFFICIENT_BANDWIDTH, "INSUFFICIENT_BANDWIDTH" }, \
			 { CASTPORT_STATUS_SINK_FAILED_STANDARD_MODE_CHANGE,		\
			   "SINK_FAILED_STANDARD_MODE_CHANGE" },			\
			 { CASTPORT_STATUS_COMPANION_DRIVER_DISCONNECT,			\
			   "COMPANION_DRIVER_DISCONNECT" })

#define castport_show_state(code)							\
	__print_symbolic(code,								\
			 { CASTPORT_STATE_STOPPED, "STOPPED" },				\
			 { CASTPORT_STATE_START_PENDING, "START_PENDING" },		\
			 { CASTPORT_STATE_STARTED, "STARTED" },				\
			 { CASTPORT_STATE_STOP_PENDING, "STOP_PENDING" })

#define castport_show_message(code)							\
	__print_symbolic(code,								\
			 { CASTPORT_MESSAGE_POWER, "POWER" },				\
			 { CASTPORT_MESSAGE_MODE, "MODE" },				\
			 { CASTPORT_MESSAGE_PRIVATE, "PRIVATE" })

TRACE_EVENT(castport_chunk,
	    TP_PROTO(u32 port, const struct castport_chunk_info *info),
	    TP_ARGS(port, info),
	    TP_STRUCT__entry(__field(u64, frame)
			     __field(u32, port)
			     __field(u32, type)
			     __field(u32, part)
			     __field(u32, processing_us)
			     __field(u32, rate_kbps)
			     __field(u32, size_bytes)),
	    TP_fast_assign(__entry->frame = CASTPORT_CHUNK_FRAME(info->id);
			   __entry->port = port;
			   __entry->type = info->type;
			   __entry->part = CASTPORT_CHUNK_PART(info->id);
			   __entry->processing_us = info->processing_us;
			   __entry->rate_kbps = info->rate_kbps;
			   __entry->size_bytes = info->size_bytes;),
	    TP_printk("port=%u type=%s frame=%llu part=%u processing_us=%u rate_kbps=%u size_bytes=%u",
		      __entry->port, castport_show_chunk(__entry->type), __entry->frame,
		      __entry->part, __entry->processing_us, __entry->rate_kbps,
		      __entry->size_bytes));

DECLARE_EVENT_CLASS(castport_send,
		    TP_PROTO(u32 port, const struct castport_chunk_info *info),
		    TP_ARGS(port, info),
		    TP_STRUCT__entry(__field(u64, frame)
				     __field(u32, port)
				     __field(u32, part)
				     __field(u32, size_bytes)),
		    TP_fast_assign(__entry->frame = CASTPORT_CHUNK_FRAME(info->id);
				   __entry->port = port;
				   __entry->part = CASTPORT_CHUNK_PART(info->id);
				   __entry->size_bytes = info->size_bytes;),
		    TP_printk("port=%u frame=%llu part=%u size_bytes=%u", __entry->port,
			      __entry->frame, __entry->part, __entry->size_bytes));

DEFINE_EVENT(castport_send, castport_chunk_sent,
	     TP_PROTO(u32 port, const struct castport_chunk_info *info), TP_ARGS(port, info));

DEFINE_EVENT(castport_send, castport_repeat,
	     TP_PROTO(u32 port, const struct castport_chunk_info *info), TP_ARGS(port, info));

/* The fields are those of struct castport_statistic. */
DECLARE_EVENT_CLASS(castport_code,
		    TP_PROTO(u32 port, u32 code, s32 value),
		    TP_ARGS(port, code, value),
		    TP_STRUCT__entry(__field(u32, port)
				     __field(u32, code)
				     __field(s32, value)),
		    TP_fast_assign(__entry->port = port;
				   __entry->code = code;
				   __entry->value = value;),
		    TP_printk("port=%u connected=%u monitor_type=%d", __entry->port,
			      __entry->code, __entry->value));

DEFINE_EVENT(castport_code, castport_hotplug,
	     TP_PROTO(u32 port, u32 code, s32 value), TP_ARGS(port, code, value));

DEFINE_EVENT_PRINT(castport_code, castport_protocol_event,
		   TP_PROTO(u32 port, u32 code, s32 value), TP_ARGS(port, code, value),
		   TP_printk("port=%u event=%s", __entry->port,
			     castport_show_event(__entry->code)));

DEFINE_EVENT_PRINT(castport_code, castport_status,
		   TP_PROTO(u32 port, u32 code, s32 value), TP_ARGS(port, code, value),
		   TP_printk("port=%u status=%s diagnostic=%d", __entry->port,
			     castport_show_status(__entry->code), __entry->value));

DEFINE_EVENT_PRINT(castport_code, castport_state,
		   TP_PROTO(u32 port, u32 code, s32 value), TP_ARGS(port, code, value),
		   TP_printk("port=%u state=%s", __entry->port,
			     castport_show_state(__entry->code)));

DEFINE_EVENT_PRINT(castport_code, castport_message_sent,
		   TP_PROTO(u32 port, u32 code, s32 value), TP_ARGS(port, code, value),
		   TP_printk("port=%u type=%s size=%d", __entry->port,
			     castport_show_message(__entry->code), __entry->value));

DEFINE_EVENT_PRINT(castport_code, castport_message_done,
		   TP_PROTO(u32 port, u32 code, s32 value), TP_ARGS(port, code, value),
		   TP_printk("port=%u type=%s status=%d", __entry->port,
			     castport_show_message(__entry->code), __entry->value));

DEFINE_EVENT_PRINT(castport_code, castport_chunk_reset,
		   TP_PROTO(u32 port, u32 code, s32 value), TP_ARGS(port, code, value),
		   TP_printk("port=%u lost=%u cause=%d", __entry->port, __entry->code,
			     __entry->value));

#endif

#undef TRACE_INCLUDE_PATH
#define TRACE_INCLUDE_PATH .
#undef TRACE_INCLUDE_FILE
#define TRACE_INCLUDE_FILE castport_trace
#include <trace/define_trace.h>

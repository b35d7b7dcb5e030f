// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Emits a tracepoint for every record in a context's log. */

#include "castport_drv.h"

#define CREATE_TRACE_POINTS
#include "castport_trace.h"

void castport_trace(struct castport_port *port, const struct castport_statistic *statistic)
{
	u32 index = port_to_castport(port)->index;
	u32 code = statistic->code;
	s32 value = statistic->value;

	switch (statistic->type) {
	case CASTPORT_STAT_CHUNK:
		trace_castport_chunk(index, &statistic->chunk);
		break;
	case CASTPORT_STAT_CHUNK_SENT:
		trace_castport_chunk_sent(index, &statistic->chunk);
		break;
	case CASTPORT_STAT_REPEAT:
		trace_castport_repeat(index, &statistic->chunk);
		break;
	case CASTPORT_STAT_EVENT:
		trace_castport_protocol_event(index, code, value);
		break;
	case CASTPORT_STAT_STATUS:
		trace_castport_status(index, code, value);
		break;
	case CASTPORT_STAT_STATE:
		trace_castport_state(index, code, value);
		break;
	case CASTPORT_STAT_HOTPLUG:
		trace_castport_hotplug(index, code, value);
		break;
	case CASTPORT_STAT_MESSAGE_SENT:
		trace_castport_message_sent(index, code, value);
		break;
	case CASTPORT_STAT_MESSAGE_DONE:
		trace_castport_message_done(index, code, value);
		break;
	case CASTPORT_STAT_CHUNK_RESET:
		trace_castport_chunk_reset(index, code, value);
		break;
	}
}

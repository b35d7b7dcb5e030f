/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The Castport control node, /dev/castportN.
 *
 * Opening the node creates the device's one context (a second open gets EBUSY)
 * and closing it destroys the context. Structures have the same layout on 32
 * and 64 bits. Fields named pad, and flags not defined here, must be zero.
 * Enumerations and units are those of the Windows Miracast driver model.
 *
 * The structures of SET_READER, ACQUIRE_PLANES and SET_POLL can grow at their
 * end. The size in the request number says which version the caller has. The
 * kernel fails with E2BIG if a field that it does not know is not zero, and with
 * EINVAL if the structure is smaller than its first version. A kernel without
 * these calls fails with ENOTTY.
 *
 * Any call can fail with:
 *   EINVAL     a field is out of range
 *   EFAULT     a pointer is bad
 *   ESHUTDOWN  the session has been told to stop
 *   ENODEV     the context was revoked, by an unbind or a suspend
 */
#ifndef _UAPI_CASTPORT_H
#define _UAPI_CASTPORT_H

#include <linux/ioctl.h>
#include <linux/types.h>

#define CASTPORT_UAPI_VERSION		1

#define CASTPORT_MAX_MODES		128
#define CASTPORT_MAX_TIMINGS		256
#define CASTPORT_MAX_EDID_SIZE		(256 * 128)
#define CASTPORT_MAX_DAMAGE		16
#define CASTPORT_MAX_EVENTS		4
#define CASTPORT_MAX_CHUNK_PRIVATE	64
#define CASTPORT_MAX_MESSAGE_SIZE	256
#define CASTPORT_MAX_PRIVATE_SIZE	4096
#define CASTPORT_DRIVER_NAME_SIZE	64

/* Context and session */

#define CASTPORT_CAP_HDCP		(1U << 0)

/**
 * struct castport_info - values that are fixed for the life of a context
 * @version: CASTPORT_UAPI_VERSION of the kernel
 * @target_id: the DRM object id of the connector
 * @caps: CASTPORT_CAP_*
 * @max_chunk_private_size: maximum number of private bytes in a chunk
 * @chunk_queue_depth: maximum number of chunks that wait to be read
 * @release_timeout_ms: maximum time that a flip waits for a frame's release
 * @max_width: maximum width of a mode
 * @max_height: maximum height of a mode
 * @max_refresh_hz: maximum refresh rate of a mode
 * @pad: zero
 * @driver_name: the user-mode driver that the device asks for, or empty
 */
struct castport_info {
	__u32 version;
	__u32 target_id;
	__u32 caps;
	__u32 max_chunk_private_size;
	__u32 chunk_queue_depth;
	__u32 release_timeout_ms;
	__u32 max_width;
	__u32 max_height;
	__u32 max_refresh_hz;
	__u32 pad;
	char driver_name[CASTPORT_DRIVER_NAME_SIZE];
};

#define CASTPORT_STATE_STOPPED		0
#define CASTPORT_STATE_START_PENDING	1
#define CASTPORT_STATE_STARTED		2
#define CASTPORT_STATE_STOP_PENDING	3

/**
 * struct castport_set_state - change the session's state
 * @state: the next CASTPORT_STATE_*
 * @pad: zero
 *
 * A context has one session, which goes through STOPPED, START_PENDING, STARTED
 * (skipped if the start fails), STOP_PENDING and STOPPED. Any other change
 * fails with EPROTO. The last change unplugs the monitor.
 *
 * ARRIVE, DEPART, SET_TARGET and PRIVATE are the I/O controls. They run one at
 * a time. The thread that set the state can always call them. On other threads
 * they wait during START_PENDING, and fail with ESHUTDOWN during STOP_PENDING.
 */
struct castport_set_state {
	__u32 state;
	__u32 pad;
};

/**
 * struct castport_private - I/O control that only the miniport understands
 * @in_ptr: the request
 * @out_ptr: the buffer for the reply
 * @in_size: at most CASTPORT_MAX_PRIVATE_SIZE
 * @out_size: in: the buffer's size, at most CASTPORT_MAX_PRIVATE_SIZE; out: the reply's
 *	size
 *
 * The default miniport has no private requests, and fails with EOPNOTSUPP.
 */
struct castport_private {
	__aligned_u64 in_ptr;
	__aligned_u64 out_ptr;
	__u32 in_size;
	__u32 out_size;
};

/**
 * struct castport_wait - how long a call waits for its queue
 * @timeout_ms: after this time the call fails with ETIMEDOUT; 0 does not wait, and -1 waits
 *	for ever
 * @num_events: entries in @events
 * @events: descriptors; the call fails with ECANCELED when one of them is readable
 * @signalled: out: with ECANCELED, the index of that descriptor
 * @pad: zero
 *
 * If there is queued data, it is returned even when an event is readable. The
 * call fails with EINTR on a signal, and with EBADF if a descriptor is not
 * open.
 */
struct castport_wait {
	__s32 timeout_ms;
	__u32 num_events;
	__s32 events[CASTPORT_MAX_EVENTS];
	__u32 signalled;
	__u32 pad;
};

/* Monitor and modes */

/* The connector's read-only DRM properties. The enums' values are CASTPORT_MONITOR_*. */
#define CASTPORT_PROP_TECHNOLOGY	"technology"	/* enum: always "Miracast" */
#define CASTPORT_PROP_MONITOR_TYPE	"monitor type"	/* enum: "HDMI", "DVI", "Miracast", ... */
#define CASTPORT_PROP_VSYNC_DIVIDER	"vsync divider"	/* of the active mode, or 0 */

#define CASTPORT_MONITOR_OTHER		(-1)
#define CASTPORT_MONITOR_VGA		0
#define CASTPORT_MONITOR_SVIDEO		1
#define CASTPORT_MONITOR_COMPOSITE	2
#define CASTPORT_MONITOR_COMPONENT	3
#define CASTPORT_MONITOR_DVI		4
#define CASTPORT_MONITOR_HDMI		5
#define CASTPORT_MONITOR_D_JPN		8
#define CASTPORT_MONITOR_SDI		9
#define CASTPORT_MONITOR_DISPLAYPORT	10
#define CASTPORT_MONITOR_UDI		12
#define CASTPORT_MONITOR_MIRACAST	15

#define CASTPORT_MODE_INTERLACED	(1U << 0)
#define CASTPORT_MODE_STEREO		(1U << 1)

/**
 * struct castport_mode - a size and rate of the stream
 * @width: in pixels
 * @height: in pixels
 * @refresh_hz: the stream's frame rate, which is also the DRM mode's refresh rate
 * @vsync_divider: out: the monitor's refresh rate divided by @refresh_hz, 1 to 63
 * @flags: CASTPORT_MODE_*; a mode with either flag is never offered
 */
struct castport_mode {
	__u16 width;
	__u16 height;
	__u16 refresh_hz;
	__u8 vsync_divider;
	__u8 flags;
};

/**
 * struct castport_timing - a progressive timing that the monitor's EDID lists
 * @width: in pixels
 * @height: in pixels
 * @refresh_mhz: in millihertz
 */
struct castport_timing {
	__u16 width;
	__u16 height;
	__u32 refresh_mhz;
};

/**
 * struct castport_mode_list - a list of modes, and the timings of a monitor
 * @modes_ptr: array of &struct castport_mode
 * @timings_ptr: array of &struct castport_timing
 * @num_modes: at most CASTPORT_MAX_MODES
 * @num_timings: at most CASTPORT_MAX_TIMINGS
 *
 * FIT_MODES takes the modes that can be negotiated. It writes back, in the same
 * order, the modes that the device and the monitor can show, and has no other
 * effect. If the monitor can show none of the modes, its timings are ignored.
 *
 * GET_MODES takes an array of @num_modes entries and no timings, and returns
 * the connector's modes. If the array is too small, the call fails with
 * EMSGSIZE and sets @num_modes to the number needed.
 */
struct castport_mode_list {
	__aligned_u64 modes_ptr;
	__aligned_u64 timings_ptr;
	__u32 num_modes;
	__u32 num_timings;
};

/* The EDID was generated, because the sink sent none or a corrupt one. */
#define CASTPORT_MONITOR_FLAG_EDID_SUPPLIED	(1U << 0)
/* For ARRIVE only: update the connected monitor's description, as when the link has slowed. */
#define CASTPORT_ARRIVE_UPDATE			(1U << 31)

/**
 * struct castport_arrive - plug the monitor in
 * @list: as for FIT_MODES, but not written to
 * @target: the negotiated mode, which must be one that FIT_MODES keeps
 * @edid_ptr: the EDID; an invalid EDID fails with EBADMSG
 * @edid_size: a multiple of 128, at most CASTPORT_MAX_EDID_SIZE
 * @monitor_type: CASTPORT_MONITOR_*
 * @flags: CASTPORT_MONITOR_FLAG_*, CASTPORT_ARRIVE_UPDATE
 * @pad: zero
 *
 * Fails with ENOTCONN unless the session is STARTED, and with EISCONN if a
 * monitor is already connected. An update, DEPART and SET_TARGET fail with
 * ENOTCONN if no monitor is connected.
 */
struct castport_arrive {
	struct castport_mode_list list;
	struct castport_mode target;
	__aligned_u64 edid_ptr;
	__u32 edid_size;
	__s32 monitor_type;
	__u32 flags;
	__u32 pad;
};

/**
 * struct castport_status - the state of the session and its monitor
 * @state: CASTPORT_STATE_*
 * @connected: 1 while a monitor is plugged in
 * @monitor_type: the last CASTPORT_MONITOR_* reported
 * @flags: CASTPORT_MONITOR_FLAG_*
 * @target: the negotiated mode, or zeroes
 */
struct castport_status {
	__u32 state;
	__u32 connected;
	__s32 monitor_type;
	__u32 flags;
	struct castport_mode target;
};

/* Frames */

/**
 * struct castport_rect - an area in pixels
 * @x1: first column
 * @y1: first row
 * @x2: one past the last column
 * @y2: one past the last row
 */
struct castport_rect {
	__s32 x1;
	__s32 y1;
	__s32 x2;
	__s32 y2;
};

/**
 * struct castport_layout - how a linear buffer holds its picture
 * @buffer_id: a key for caching mappings, or 0 for a blank screen; no two buffers share an
 *	id, and a dma-buf keeps its id when it is imported again
 * @buffer_size: in bytes
 * @format: DRM_FORMAT_XRGB8888 or DRM_FORMAT_ARGB8888
 * @width: in pixels, before rotation
 * @height: in pixels, before rotation
 * @offset: of the top left pixel, in bytes
 * @stride: in bytes
 * @rotation: DRM_MODE_ROTATE_* | DRM_MODE_REFLECT_*, for the reader to apply
 * @scaling: DRM_MODE_SCALE_*, for the reader to apply
 * @pad: zero
 */
struct castport_layout {
	__aligned_u64 buffer_id;
	__aligned_u64 buffer_size;
	__u32 format;
	__u32 width;
	__u32 height;
	__u32 offset;
	__u32 stride;
	__u32 rotation;
	__u32 scaling;
	__u32 pad;
};

/**
 * struct castport_frame - one desktop update
 * @number: counts from 1 in each context
 * @time_ns: the time of the frame's FRAME_START, on CLOCK_MONOTONIC
 * @layout: the buffer's layout
 * @num_damage: entries in @damage
 * @pad: zero
 * @damage: all that changed since the last frame that was acquired
 */
struct castport_frame {
	__aligned_u64 number;
	__aligned_u64 time_ns;
	struct castport_layout layout;
	__u32 num_damage;
	__u32 pad;
	struct castport_rect damage[CASTPORT_MAX_DAMAGE];
};

/* Return what is on the screen now, with full damage, even if nothing has changed. */
#define CASTPORT_ACQUIRE_REFRESH	(1U << 0)

/**
 * struct castport_acquire - take the newest frame
 * @wait: how long to wait for a frame
 * @flags: CASTPORT_ACQUIRE_*
 * @fd: out: the buffer's dma-buf, close-on-exec, or -1 for a blank screen
 * @frame: out
 *
 * The frame is the primary plane alone. See SET_READER for the other planes.
 *
 * Only one frame can be held at a time; a second ACQUIRE fails with EBUSY. A
 * flip that takes a held buffer off the screen waits until the frame is
 * released, &castport_info.release_timeout_ms has passed, or the session is
 * told to stop.
 */
struct castport_acquire {
	struct castport_wait wait;
	__u32 flags;
	__s32 fd;
	struct castport_frame frame;
};

/**
 * struct castport_release - finish reading a frame
 * @number: the number of the held frame; any other number fails with ENOENT
 *
 * ESTALE: the frame is released, but a flip gave up waiting for it, so it may
 * have been drawn over. A frame with full damage follows.
 */
struct castport_release {
	__aligned_u64 number;
};

/* Planes */

#define CASTPORT_PLANE_PRIMARY		0
#define CASTPORT_PLANE_OVERLAY		1
#define CASTPORT_PLANE_CURSOR		2
#define CASTPORT_MAX_PLANES		3

#define CASTPORT_MAX_PLANE_FORMATS	64
#define CASTPORT_MAX_COMPONENTS		4
#define CASTPORT_MAX_CURSOR_SIDE	256
/* A plane can be scaled up or down by at most this factor. */
#define CASTPORT_MAX_SCALE		16
#define CASTPORT_GAMMA_SIZE		256

/**
 * struct castport_plane_format - a format that the reader can take on one plane
 * @plane: CASTPORT_PLANE_*
 * @format: DRM_FORMAT_*
 *
 * The kernel ignores a plane or a format that it does not have.
 */
struct castport_plane_format {
	__u32 plane;
	__u32 format;
};

#define CASTPORT_READER_POSITION	(1U << 0)	/* the primary plane can be placed */
#define CASTPORT_READER_SCALING		(1U << 1)	/* a plane may be scaled */
#define CASTPORT_READER_ALPHA		(1U << 2)	/* plane alpha, and coverage blending */
#define CASTPORT_READER_CTM		(1U << 3)
#define CASTPORT_READER_GAMMA		(1U << 4)

/**
 * struct castport_reader - declare what the reader can compose
 * @formats_ptr: array of &struct castport_plane_format
 * @num_formats: at most CASTPORT_MAX_PLANE_FORMATS
 * @features: CASTPORT_READER_*
 *
 * Every reader takes XRGB8888 and ARGB8888 on a primary plane that fills the
 * screen, with any rotation. The declaration adds to that, and replaces any
 * earlier declaration. A reader that lists the overlay or the cursor plane must
 * be able to place it, and to blend it with premultiplied alpha.
 *
 * While a monitor is connected, the card refuses a commit that sets anything
 * else, so that the compositor draws it instead. Compositors remember a refusal,
 * so declare before ARRIVE. A plane that is already on the screen, and that the
 * reader cannot take, is left out of the frames. If the screen is not blank, a
 * frame with full damage follows the call.
 *
 * A gamma table is never refused, because compositors have no fallback for it.
 * Without CASTPORT_READER_GAMMA it has no effect.
 */
struct castport_reader {
	__aligned_u64 formats_ptr;
	__u32 num_formats;
	__u32 features;
};

/**
 * struct castport_component - the memory of a format's pixels, luma or chroma
 * @buffer_id: as in &struct castport_layout; components may share a buffer
 * @buffer_size: in bytes
 * @offset: of the framebuffer's top left sample, in bytes
 * @stride: in bytes
 * @fd: the buffer's dma-buf, close-on-exec; each component has its own descriptor
 * @pad: zero
 *
 * DRM calls these the planes of a format.
 */
struct castport_component {
	__aligned_u64 buffer_id;
	__aligned_u64 buffer_size;
	__u32 offset;
	__u32 stride;
	__s32 fd;
	__u32 pad;
};

/* The values of DRM's "pixel blend mode", "COLOR_ENCODING" and "COLOR_RANGE" properties. */
#define CASTPORT_BLEND_PREMULTIPLIED	0
#define CASTPORT_BLEND_COVERAGE		1
#define CASTPORT_BLEND_NONE		2
#define CASTPORT_ENCODING_BT601		0
#define CASTPORT_ENCODING_BT709		1
#define CASTPORT_ENCODING_BT2020	2
#define CASTPORT_RANGE_LIMITED		0
#define CASTPORT_RANGE_FULL		1

#define CASTPORT_ALPHA_OPAQUE		0xffff

/**
 * struct castport_plane - one plane of a frame
 * @type: CASTPORT_PLANE_*
 * @format: DRM_FORMAT_*, always linear
 * @src: the part of the framebuffer that is shown; not empty, and within the buffers
 * @dst: where @src is shown after @rotation; it overlaps the screen, and may reach
 *	beyond it
 * @rotation: DRM_MODE_ROTATE_* | DRM_MODE_REFLECT_*
 * @alpha: of the whole plane, from 0 to CASTPORT_ALPHA_OPAQUE
 * @blend: CASTPORT_BLEND_*
 * @color_encoding: CASTPORT_ENCODING_*, for a YUV format
 * @color_range: CASTPORT_RANGE_*, for a YUV format
 * @num_components: entries in @components
 * @components: in the format's order
 * @num_damage: entries in @damage
 * @pad: zero
 * @damage: the pixels of @src that changed since the last frame that was acquired,
 *	relative to the corner of @src
 *
 * Damage is about the plane's content, so a plane that has only moved may have
 * none. The reader finds moves, and planes that have gone, by comparing the frame
 * with the previous one.
 */
struct castport_plane {
	__u32 type;
	__u32 format;
	struct castport_rect src;
	struct castport_rect dst;
	__u32 rotation;
	__u32 alpha;
	__u32 blend;
	__u32 color_encoding;
	__u32 color_range;
	__u32 num_components;
	struct castport_component components[CASTPORT_MAX_COMPONENTS];
	__u32 num_damage;
	__u32 pad;
	struct castport_rect damage[CASTPORT_MAX_DAMAGE];
};

#define CASTPORT_COLOR_CTM		(1U << 0)
#define CASTPORT_COLOR_GAMMA		(1U << 1)

/**
 * struct castport_color - what is done to the RGB values after blending
 * @flags: CASTPORT_COLOR_*: the steps that apply; a step that would change nothing is left out
 * @pad: zero
 * @ctm: the first step: a matrix in rows, in DRM's sign-magnitude S31.32 format
 * @gamma: the second step: the 16-bit red, green and blue for each 8-bit value
 */
struct castport_color {
	__u32 flags;
	__u32 pad;
	__aligned_u64 ctm[9];
	__u16 gamma[CASTPORT_GAMMA_SIZE][3];
};

/**
 * struct castport_acquire_planes - take the newest frame, with all its planes
 * @wait: how long to wait for a frame
 * @planes_ptr: array of &struct castport_plane; receives the planes, lowest first
 * @color_ptr: receives a &struct castport_color; may be 0
 * @plane_size: the size of an entry in the array, a multiple of 8 up to 4096; bytes that
 *	the kernel does not know are set to zero
 * @num_planes: in: the array's length; out: the number of planes, which is 0 for a blank
 *	screen; with EMSGSIZE, the length needed, and the frame stays waiting
 * @flags: CASTPORT_ACQUIRE_*
 * @scaling: out: DRM_MODE_SCALE_*, for the reader to apply to the composed screen
 * @number: out: as in &struct castport_frame
 * @time_ns: out: as in &struct castport_frame
 * @width: out: of the screen, in pixels
 * @height: out: of the screen, in pixels
 *
 * The planes lie on a black background. The rules of &struct castport_acquire
 * apply to the buffers of every plane, and RELEASE gives them all back.
 */
struct castport_acquire_planes {
	struct castport_wait wait;
	__aligned_u64 planes_ptr;
	__aligned_u64 color_ptr;
	__u32 plane_size;
	__u32 num_planes;
	__u32 flags;
	__u32 scaling;
	__aligned_u64 number;
	__aligned_u64 time_ns;
	__u32 width;
	__u32 height;
};

/* Polling */

#define CASTPORT_POLL_FRAMES		(1U << 0)	/* ACQUIRE and ACQUIRE_PLANES */
#define CASTPORT_POLL_CHUNKS		(1U << 1)	/* NEXT_CHUNKS */
#define CASTPORT_POLL_MESSAGES		(1U << 2)	/* NEXT_MESSAGE */

/**
 * struct castport_set_poll - choose what makes the node readable
 * @queues: CASTPORT_POLL_*; a new context has all of them
 * @pad: zero
 *
 * poll() reports POLLIN while one of these queues has something to take, and
 * from the moment the session is told to stop or the context is revoked. A frame
 * does not count while another frame is held.
 */
struct castport_set_poll {
	__u32 queues;
	__u32 pad;
};

/* Chunks and statistics */

#define CASTPORT_CHUNK_COLOR_CONVERT_COMPLETE	1U
#define CASTPORT_CHUNK_ENCODE_COMPLETE		2U
#define CASTPORT_CHUNK_FRAME_START		3U
#define CASTPORT_CHUNK_FRAME_DROPPED		4U
#define CASTPORT_CHUNK_DRIVER_DEFINED_1		0x80000000U
#define CASTPORT_CHUNK_DRIVER_DEFINED_2		0x80000001U

/* A 40-bit frame number and a 24-bit part: 1, 2, ... and 0 for the last. */
#define CASTPORT_FRAME_MASK		((1ULL << 40) - 1)
#define CASTPORT_CHUNK_ID(frame, part) \
	(((__u64)(frame) & CASTPORT_FRAME_MASK) | ((__u64)(part) << 40))
#define CASTPORT_CHUNK_FRAME(id)	((id) & CASTPORT_FRAME_MASK)
#define CASTPORT_CHUNK_PART(id)		((__u32)((id) >> 40))

/**
 * struct castport_chunk_info - one step in the work on a frame or a part
 * @type: CASTPORT_CHUNK_*
 * @size_bytes: encoded size, or 0; Windows has padding here
 * @id: CASTPORT_CHUNK_ID() of a frame that the port has numbered
 * @processing_us: how long the step took
 * @rate_kbps: the encoder's rate
 */
struct castport_chunk_info {
	__u32 type;
	__u32 size_bytes;
	__aligned_u64 id;
	__u32 processing_us;
	__u32 rate_kbps;
};

/**
 * struct castport_chunk - a chunk in the queue
 * @info: the step that has completed
 * @private_size: at most &castport_info.max_chunk_private_size
 * @pad: zero
 * @private_data: for the user-mode driver
 *
 * CHUNK_COMPLETE logs a chunk and queues it. If the call fails with ENOMEM (the
 * queue is full) or EINVAL, every queued chunk is lost, and the next read fails
 * with ECONNRESET.
 */
struct castport_chunk {
	struct castport_chunk_info info;
	__u32 private_size;
	__u32 pad;
	__u8 private_data[CASTPORT_MAX_CHUNK_PRIVATE];
};

/* A record leaves out the chunk's unused private bytes. Its size is rounded up to 8. */
#define CASTPORT_CHUNK_RECORD_SIZE(private_size) (32U + (((private_size) + 7U) & ~7U))

/**
 * struct castport_next_chunks - read as many queued chunks as fit
 * @wait: how long to wait for the first chunk
 * @buffer_ptr: receives records of CASTPORT_CHUNK_RECORD_SIZE(), back to back
 * @size: in: the buffer's size; out: the bytes filled; with EMSGSIZE, the bytes needed for
 *	the first chunk, which stays queued
 * @outstanding: out: chunks still queued
 */
struct castport_next_chunks {
	struct castport_wait wait;
	__aligned_u64 buffer_ptr;
	__u32 size;
	__u32 outstanding;
};

#define CASTPORT_EVENT_IFRAME_REQUEST	0
#define CASTPORT_EVENT_MONITOR_ARRIVE	1
#define CASTPORT_EVENT_MONITOR_DEPART	2

#define CASTPORT_STATUS_CRITICAL_ERROR				0
#define CASTPORT_STATUS_MISSING_KEEPALIVE			1
#define CASTPORT_STATUS_SINK_DISCONNECT_REQUEST			2
#define CASTPORT_STATUS_INSUFFICIENT_BANDWIDTH			3
#define CASTPORT_STATUS_SINK_FAILED_STANDARD_MODE_CHANGE	4
#define CASTPORT_STATUS_COMPANION_DRIVER_DISCONNECT		5

/* The fields that each type of statistic uses. All other fields are zero. */
#define CASTPORT_STAT_CHUNK		0	/* chunk */
#define CASTPORT_STAT_CHUNK_SENT	1	/* chunk.id, chunk.size_bytes */
#define CASTPORT_STAT_EVENT		2	/* code: CASTPORT_EVENT_* */
#define CASTPORT_STAT_REPEAT		3	/* chunk.id, chunk.size_bytes */
#define CASTPORT_STAT_STATUS		4	/* code: CASTPORT_STATUS_*; value: diagnostic */
/* Only the port reports these. */
#define CASTPORT_STAT_STATE		16	/* code: CASTPORT_STATE_* */
#define CASTPORT_STAT_HOTPLUG		17	/* code: connected; value: monitor type */
#define CASTPORT_STAT_MESSAGE_SENT	18	/* code: CASTPORT_MESSAGE_*; value: size */
#define CASTPORT_STAT_MESSAGE_DONE	19	/* code: CASTPORT_MESSAGE_*; value: status */
#define CASTPORT_STAT_CHUNK_RESET	20	/* code: chunks lost; value: -errno */

/**
 * struct castport_statistic - something to log, with no other effect
 * @type: CASTPORT_STAT_*
 * @code: see @type
 * @value: see @type
 * @pad: zero
 * @chunk: see @type
 */
struct castport_statistic {
	__u32 type;
	__u32 code;
	__s32 value;
	__u32 pad;
	struct castport_chunk_info chunk;
};

/**
 * struct castport_log_record - a statistic in the context's log
 * @time_ns: when it was reported, on CLOCK_MONOTONIC
 * @statistic: what was reported
 */
struct castport_log_record {
	__aligned_u64 time_ns;
	struct castport_statistic statistic;
};

/**
 * struct castport_read_log - read the oldest records of the log
 * @wait: how long to wait for the log to become a quarter full, so that the reader wakes
 *	seldom; if the wait ends early, the call returns the records so far
 * @records_ptr: array of &struct castport_log_record
 * @count: in: the array's length, at least 1; out: the number of records returned
 * @lost: out: records overwritten since the last read
 *
 * The log can still be read after the session has stopped or was revoked.
 */
struct castport_read_log {
	struct castport_wait wait;
	__aligned_u64 records_ptr;
	__u32 count;
	__u32 lost;
};

/* Messages from the kernel to the user-mode driver */

#define CASTPORT_MESSAGE_POWER		1	/* data: __u32, 1 for on and 0 for off */
#define CASTPORT_MESSAGE_MODE		2	/* data: struct castport_mode, to negotiate */
#define CASTPORT_MESSAGE_PRIVATE	3	/* data: the miniport's own */

/**
 * struct castport_message - a message, or the reply to it
 * @id: identifies the message; the reply repeats it
 * @type: CASTPORT_MESSAGE_*; zero in a reply
 * @size: bytes in @data
 * @reply_room: maximum size of the reply; zero in a reply
 * @status: in a reply: 0 or a negative errno
 * @data: see @type
 */
struct castport_message {
	__aligned_u64 id;
	__u32 type;
	__u32 size;
	__u32 reply_room;
	__s32 status;
	__u8 data[CASTPORT_MAX_MESSAGE_SIZE];
};

/**
 * struct castport_next_message - take the oldest message
 * @wait: how long to wait for a message; none is returned before the session is STARTED
 * @message: out; answer it with REPLY, which fails with ENOENT for an unknown id
 */
struct castport_next_message {
	struct castport_wait wait;
	struct castport_message message;
};

#define CASTPORT_IOCTL_BASE		0xCB

#define CASTPORT_IOCTL_GET_INFO		_IOR(CASTPORT_IOCTL_BASE, 0x00, struct castport_info)
#define CASTPORT_IOCTL_GET_STATUS	_IOR(CASTPORT_IOCTL_BASE, 0x01, struct castport_status)
#define CASTPORT_IOCTL_SET_STATE	_IOW(CASTPORT_IOCTL_BASE, 0x02, struct castport_set_state)
#define CASTPORT_IOCTL_PRIVATE		_IOWR(CASTPORT_IOCTL_BASE, 0x03, struct castport_private)
#define CASTPORT_IOCTL_SET_POLL		_IOW(CASTPORT_IOCTL_BASE, 0x04, struct castport_set_poll)
#define CASTPORT_IOCTL_FIT_MODES	_IOWR(CASTPORT_IOCTL_BASE, 0x10, struct castport_mode_list)
#define CASTPORT_IOCTL_GET_MODES	_IOWR(CASTPORT_IOCTL_BASE, 0x11, struct castport_mode_list)
#define CASTPORT_IOCTL_ARRIVE		_IOW(CASTPORT_IOCTL_BASE, 0x12, struct castport_arrive)
#define CASTPORT_IOCTL_DEPART		_IO(CASTPORT_IOCTL_BASE, 0x13)
#define CASTPORT_IOCTL_SET_TARGET	_IOW(CASTPORT_IOCTL_BASE, 0x14, struct castport_mode)
#define CASTPORT_IOCTL_ACQUIRE		_IOWR(CASTPORT_IOCTL_BASE, 0x20, struct castport_acquire)
#define CASTPORT_IOCTL_RELEASE		_IOW(CASTPORT_IOCTL_BASE, 0x21, struct castport_release)
#define CASTPORT_IOCTL_SET_READER	_IOW(CASTPORT_IOCTL_BASE, 0x22, struct castport_reader)
#define CASTPORT_IOCTL_ACQUIRE_PLANES \
	_IOWR(CASTPORT_IOCTL_BASE, 0x23, struct castport_acquire_planes)
#define CASTPORT_IOCTL_CHUNK_COMPLETE	_IOW(CASTPORT_IOCTL_BASE, 0x30, struct castport_chunk)
#define CASTPORT_IOCTL_NEXT_CHUNKS \
	_IOWR(CASTPORT_IOCTL_BASE, 0x31, struct castport_next_chunks)
#define CASTPORT_IOCTL_REPORT		_IOW(CASTPORT_IOCTL_BASE, 0x32, struct castport_statistic)
#define CASTPORT_IOCTL_READ_LOG		_IOWR(CASTPORT_IOCTL_BASE, 0x33, struct castport_read_log)
#define CASTPORT_IOCTL_NEXT_MESSAGE \
	_IOWR(CASTPORT_IOCTL_BASE, 0x40, struct castport_next_message)
#define CASTPORT_IOCTL_REPLY		_IOW(CASTPORT_IOCTL_BASE, 0x41, struct castport_message)

#endif /* _UAPI_CASTPORT_H */

/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The rules of a Miracast port, as freestanding C. castport.ko and the
 * in-process port each embed a &struct castport_port, and provide its locks,
 * clock and memory through &struct castport_port_ops.
 *
 * Locks nest in this order: the control mutex, the callback mutex, the port's
 * lock. A call that waits for a queue holds none of them.
 */
#ifndef CASTPORT_CORE_PORT_H
#define CASTPORT_CORE_PORT_H

#include "damage.h"
#include "modes.h"
#include "planes.h"

#define CASTPORT_LOG_RECORDS		4096
#define CASTPORT_MESSAGE_SLOTS		64

struct castport_context;
struct castport_port;

/**
 * enum castport_queue - the things that a call can wait for
 * @CASTPORT_QUEUE_STATE: the end of START_PENDING
 * @CASTPORT_QUEUE_FRAMES: a frame
 * @CASTPORT_QUEUE_RELEASE: the release of the frame that is held
 * @CASTPORT_QUEUE_CHUNKS: a chunk or a reset
 * @CASTPORT_QUEUE_MESSAGES: a message
 * @CASTPORT_QUEUE_LOG: enough log records
 * @CASTPORT_QUEUE_COUNT: the number of queues
 */
enum castport_queue {
	CASTPORT_QUEUE_STATE,
	CASTPORT_QUEUE_FRAMES,
	CASTPORT_QUEUE_RELEASE,
	CASTPORT_QUEUE_CHUNKS,
	CASTPORT_QUEUE_MESSAGES,
	CASTPORT_QUEUE_LOG,
	CASTPORT_QUEUE_COUNT
};

/**
 * enum castport_mutex - the locks that may sleep
 * @CASTPORT_MUTEX_CONTROL: serialises create, destroy, state changes and I/O controls
 * @CASTPORT_MUTEX_CALLBACK: held during completions and new_frame, so that destroy can wait
 *	for them to finish
 * @CASTPORT_MUTEX_COUNT: the number of mutexes
 */
enum castport_mutex {
	CASTPORT_MUTEX_CONTROL,
	CASTPORT_MUTEX_CALLBACK,
	CASTPORT_MUTEX_COUNT
};

/**
 * struct castport_port_ops - the services that the core needs from its environment
 * @lock: takes the port's lock, in any context; the result is passed to @unlock
 * @unlock: releases the port's lock
 * @now_ns: CLOCK_MONOTONIC; called with the lock held
 * @wake: wakes the callers that wait for a queue; called with the lock held
 * @trace: optional; sees every record of the log; called with the lock held
 * @get_buffer: takes a reference to a buffer; may be called with the lock held
 * @put_buffer: drops a reference to a buffer
 * @lock_mutex: takes one of the mutexes
 * @unlock_mutex: releases one of the mutexes
 * @caller: returns an id of the calling thread
 * @alloc: returns zeroed memory, or NULL
 * @free: frees memory from @alloc; accepts NULL
 * @copy_in: copies from the caller's memory; returns 0 or -EFAULT
 * @copy_out: copies to the caller's memory; returns 0 or -EFAULT
 * @wait: calls attempt() until it returns anything but -EAGAIN, and returns that result;
 *	the wait can also end as &struct castport_wait describes
 * @reserve_fd: prepares a close-on-exec descriptor for one component of a buffer; returns
 *	its number and sets @file, or returns an error
 * @finish_fd: gives such a descriptor to the caller if @install is set, and otherwise
 *	discards it
 * @create_context: optional; calls the miniport, under the control mutex
 * @destroy_context: optional; calls the miniport, under the control mutex
 * @private_io: optional; calls the miniport, under the control mutex
 * @new_frame: optional; calls the miniport, under the callback mutex
 * @hotplug: a monitor with this EDID was plugged in, or (with no EDID) was unplugged;
 *	called under the control mutex
 * @target_changed: optional; the negotiated mode has changed; called under the control
 *	mutex
 */
struct castport_port_ops {
	unsigned long (*lock)(struct castport_port *port);
	void (*unlock)(struct castport_port *port, unsigned long flags);
	__u64 (*now_ns)(void);
	void (*wake)(struct castport_port *port, enum castport_queue queue);
	void (*trace)(struct castport_port *port, const struct castport_statistic *statistic);
	void (*get_buffer)(void *buffer);
	void (*put_buffer)(void *buffer);

	void (*lock_mutex)(struct castport_port *port, enum castport_mutex mutex);
	void (*unlock_mutex)(struct castport_port *port, enum castport_mutex mutex);
	__u64 (*caller)(void);
	void *(*alloc)(size_t size);
	void (*free)(void *memory);
	int (*copy_in)(void *to, __u64 from, size_t size);
	int (*copy_out)(__u64 to, const void *from, size_t size);
	int (*wait)(struct castport_context *ctx, enum castport_queue queue,
		    struct castport_wait *wait,
		    int (*attempt)(struct castport_context *ctx, void *data), void *data);
	int (*reserve_fd)(void *buffer, __u32 component, void **file);
	void (*finish_fd)(int fd, void *file, bool install);

	int (*create_context)(struct castport_context *ctx);
	void (*destroy_context)(struct castport_context *ctx);
	int (*private_io)(struct castport_context *ctx, const void *in, __u32 in_size,
			  void *out, __u32 *out_size);
	void (*new_frame)(struct castport_context *ctx, __u64 number);
	void (*hotplug)(struct castport_port *port, const __u8 *edid, __u32 edid_size);
	void (*target_changed)(struct castport_port *port);
};

/**
 * struct castport_scanout - what one plane shows
 * @buffer: an opaque pointer for the buffer operations, or NULL if the plane is off
 * @zpos: planes with equal values lie in the order of their types
 * @plane: passes castport_plane_valid(); its damage and descriptors are zero
 */
struct castport_scanout {
	void *buffer;
	__u32 zpos;
	struct castport_plane plane;
};

/**
 * struct castport_screen - what the display side shows
 * @mode: zeroes while the output is off
 * @scaling: DRM_MODE_SCALE_*
 * @planes: indexed by CASTPORT_PLANE_*
 * @color: has been through castport_color_simplify()
 */
struct castport_screen {
	struct castport_mode mode;
	__u32 scaling;
	struct castport_scanout planes[CASTPORT_MAX_PLANES];
	struct castport_color color;
};

/**
 * struct castport_commit - the parts of a screen that a commit has set
 * @modeset: a mode, which may be the same mode again
 * @color: the colour steps
 * @planes: a bit for each plane that was set
 * @partial: a bit for each plane that has @damage; the others are damaged in full
 * @damage: what differs from the plane's previous buffer, in the buffer's pixels
 */
struct castport_commit {
	bool modeset;
	bool color;
	__u32 planes;
	__u32 partial;
	struct castport_damage damage[CASTPORT_MAX_PLANES];
};

/**
 * struct castport_monitor - the monitor that is plugged in
 * @connected: whether there is a monitor; if not, only @type is set
 * @type: CASTPORT_MONITOR_*
 * @flags: CASTPORT_MONITOR_FLAG_*
 * @target: the negotiated mode
 * @num_modes: entries in @modes
 * @modes: the modes that can be negotiated and that the monitor can show
 */
struct castport_monitor {
	bool connected;
	__s32 type;
	__u32 flags;
	struct castport_mode target;
	__u32 num_modes;
	struct castport_mode modes[CASTPORT_MAX_MODES];
};

/**
 * struct castport_port - a Miracast target
 * @ops: the environment's services; never changes
 * @limits: the device's limits; never changes
 * @context: the open context, or NULL; changes under both the control mutex and the lock
 * @monitor: changes under both the control mutex and the lock
 * @screen: only the planes that are visible; guarded by the lock
 * @missed_damage: a bit for each plane whose next buffer may have been drawn on just before
 *	it comes on screen; guarded by the lock
 */
struct castport_port {
	const struct castport_port_ops *ops;
	struct castport_info limits;
	struct castport_context *context;
	struct castport_monitor monitor;
	struct castport_screen screen;
	__u32 missed_damage;
};

/**
 * struct castport_frames - the state of frame delivery to the reader
 * @last: the number of the newest frame
 * @last_time_ns: the time of the newest frame's FRAME_START
 * @waiting: the newest frame has not been acquired yet
 * @needs_frame: the reader needs a frame, even if the screen does not change
 * @all_damaged: the next frame has full damage, whatever @damage says
 * @rearranged: a plane has moved or gone since the last frame that was acquired
 * @damage: what has changed in each plane since then
 * @held: the number of the frame being read, or 0
 * @held_planes: a bit for each plane of the held frame
 * @held_sources: those planes
 * @held_stale: a flip has stopped waiting for the held frame
 */
struct castport_frames {
	__u64 last;
	__u64 last_time_ns;
	bool waiting;
	bool needs_frame;
	bool all_damaged;
	bool rearranged;
	struct castport_damage damage[CASTPORT_MAX_PLANES];
	__u64 held;
	__u32 held_planes;
	struct castport_plane held_sources[CASTPORT_MAX_PLANES];
	bool held_stale;
};

/**
 * struct castport_chunks - the chunk queue
 * @ring: &castport_info.chunk_queue_depth entries
 * @head: index of the oldest chunk
 * @count: entries in use
 * @generation: changes whenever the oldest chunk is removed
 * @reset: chunks were lost, and the reader does not know yet
 */
struct castport_chunks {
	struct castport_chunk *ring;
	__u32 head;
	__u32 count;
	__u64 generation;
	bool reset;
};

/**
 * struct castport_message_slot - a message that has not completed
 * @message: the message; its id is 0 in a free slot
 * @taken: the reader has received the message
 * @done: the completion callback, or NULL
 * @cookie: for @done
 */
struct castport_message_slot {
	struct castport_message message;
	bool taken;
	void (*done)(void *cookie, int status, const void *reply, __u32 reply_size);
	void *cookie;
};

/**
 * struct castport_messages - the message queue
 * @last_id: the id of the newest message
 * @count: slots in use
 * @power_off: the output was turned off during this context, and is still off
 * @power_off_sent: what the last POWER message said
 * @mode: the mode that a modeset has requested and that is not yet the target, or zeroes
 * @mode_pending: the MODE message for @mode has not found a free slot yet
 * @slots: in no order
 */
struct castport_messages {
	__u64 last_id;
	__u32 count;
	bool power_off;
	bool power_off_sent;
	struct castport_mode mode;
	bool mode_pending;
	struct castport_message_slot slots[CASTPORT_MESSAGE_SLOTS];
};

/**
 * struct castport_log - the newest statistics
 * @first: sequence number of the oldest record
 * @next: sequence number of the next record to be written
 * @lost: records overwritten since the last read
 * @ended: the error that says why no more records will come, or 0
 * @ring: indexed by sequence number
 */
struct castport_log {
	__u64 first;
	__u64 next;
	__u32 lost;
	int ended;
	struct castport_log_record ring[CASTPORT_LOG_RECORDS];
};

/**
 * struct castport_context - the state of one session on a port
 * @port: never changes
 * @info: never changes
 * @state: CASTPORT_STATE_*
 * @state_setter: the thread that set @state
 * @stopping: the session has been told to stop, or has stopped
 * @revoked: the context has left the port
 * @abilities: what the reader has declared
 * @polled: CASTPORT_POLL_*
 * @frames: frame delivery
 * @chunks: the chunk queue
 * @messages: the message queue
 * @log: the statistics log
 *
 * The port's lock guards every field that changes. Changing @state,
 * @state_setter, @stopping or @revoked also needs the control mutex.
 */
struct castport_context {
	struct castport_port *port;
	struct castport_info info;
	__u32 state;
	__u64 state_setter;
	bool stopping;
	bool revoked;
	struct castport_abilities abilities;
	__u32 polled;
	struct castport_frames frames;
	struct castport_chunks chunks;
	struct castport_messages messages;
	struct castport_log log;
};

/* The device. The caller zeroes a port or a context before initialising it. */
void castport_port_init(struct castport_port *port, const struct castport_port_ops *ops,
			const struct castport_info *limits);
void castport_port_revoke(struct castport_port *port);
void castport_port_status(struct castport_port *port, struct castport_status *status);

/* The display side */
bool castport_port_accepts(struct castport_port *port, const struct castport_mode *mode);
bool castport_port_accepts_plane(struct castport_port *port, const struct castport_plane *plane,
				 const struct castport_mode *mode);
bool castport_port_accepts_color(struct castport_port *port, const struct castport_color *color);
bool castport_port_takes_overlay(struct castport_port *port);
__u32 castport_port_divider(struct castport_port *port);
void castport_port_show(struct castport_port *port, const struct castport_screen *screen,
			const struct castport_commit *commit);
void castport_port_move_cursor(struct castport_port *port, const struct castport_scanout *cursor);
void castport_port_dirty(struct castport_port *port, const void *buffer,
			 const struct castport_damage *damage);
__u32 castport_port_flip_wait_ms(struct castport_port *port);
void castport_port_flip_done(struct castport_port *port);

/* The control node */
int castport_context_create(struct castport_context *ctx, struct castport_port *port,
			    const struct castport_info *info);
void castport_context_revoke(struct castport_context *ctx);
void castport_context_destroy(struct castport_context *ctx);
int castport_context_ioctl(struct castport_context *ctx, unsigned int request, __u64 argument);
/* The caller holds the port's lock. */
bool castport_context_readable_locked(struct castport_context *ctx);

/* The miniport. These take only the port's lock. */
int castport_context_take_frame(struct castport_context *ctx, __u32 flags,
				struct castport_frame *frame, void **buffer);
int castport_context_release(struct castport_context *ctx, __u64 number);
void castport_context_put_back(struct castport_context *ctx, __u64 number);
int castport_context_queue_chunk(struct castport_context *ctx, const struct castport_chunk *chunk);
int castport_context_report(struct castport_context *ctx,
			    const struct castport_statistic *statistic);
int castport_context_send(struct castport_context *ctx, const void *data, __u32 size,
			  __u32 reply_room,
			  void (*done)(void *cookie, int status, const void *reply,
				       __u32 reply_size),
			  void *cookie);

#endif

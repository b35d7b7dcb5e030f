/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The rules of a Miracast port, as freestanding C. castport.ko and the
 * in-process port each embed a &struct castport_port and lend it locks, a
 * clock and memory through &struct castport_port_ops.
 *
 * Locks nest in this order: the control mutex, the callback mutex, the port's
 * lock. A call that waits for a queue holds none of them.
 */
#ifndef CASTPORT_CORE_PORT_H
#define CASTPORT_CORE_PORT_H

#include "damage.h"
#include "modes.h"

#define CASTPORT_LOG_RECORDS		4096
#define CASTPORT_MESSAGE_SLOTS		64

struct castport_context;
struct castport_port;

/**
 * enum castport_queue - what can be waited for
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
 * @CASTPORT_MUTEX_CONTROL: keeps create, destroy, changes of state and I/O control apart
 * @CASTPORT_MUTEX_CALLBACK: held around completions and new_frame, for destroy to wait on
 * @CASTPORT_MUTEX_COUNT: the number of mutexes
 */
enum castport_mutex {
	CASTPORT_MUTEX_CONTROL,
	CASTPORT_MUTEX_CALLBACK,
	CASTPORT_MUTEX_COUNT
};

/**
 * struct castport_port_ops - what the core's surroundings do for it
 * @lock: takes the port's lock, in any context; the result is for @unlock
 * @unlock: drops it
 * @now_ns: CLOCK_MONOTONIC; called with the lock held
 * @wake: makes those who wait for a queue try again; called with the lock held
 * @trace: optional; sees every record of the log; called with the lock held
 * @get_buffer: takes a reference; may be called with the lock held
 * @put_buffer: drops one
 * @enter: takes a mutex
 * @leave: drops it
 * @caller: names the calling thread
 * @alloc: gives zeroed memory, or NULL
 * @free: takes it back; accepts NULL
 * @copy_in: from the caller's memory; 0 or -EFAULT
 * @copy_out: to the caller's memory; 0 or -EFAULT
 * @wait: calls attempt() until it gives anything but -EAGAIN, which is then the
 *	result, or until the wait ends as &struct castport_wait describes
 * @give_frame: opens a descriptor for the buffer, if there is one, and copies
 *	the structure out; on failure it leaves no descriptor behind
 * @create_context: optional; the miniport's, under the control mutex
 * @destroy_context: optional; the miniport's, under the control mutex
 * @private_io: optional; the miniport's, under the control mutex
 * @new_frame: optional; the miniport's, under the callback mutex
 * @hotplug: the monitor has come, with that EDID, or gone; under the control mutex
 * @target_changed: optional; another mode is preferred; under the control mutex
 */
struct castport_port_ops {
	unsigned long (*lock)(struct castport_port *port);
	void (*unlock)(struct castport_port *port, unsigned long flags);
	__u64 (*now_ns)(void);
	void (*wake)(struct castport_port *port, enum castport_queue queue);
	void (*trace)(struct castport_port *port, const struct castport_statistic *statistic);
	void (*get_buffer)(void *buffer);
	void (*put_buffer)(void *buffer);

	void (*enter)(struct castport_port *port, enum castport_mutex mutex);
	void (*leave)(struct castport_port *port, enum castport_mutex mutex);
	__u64 (*caller)(void);
	void *(*alloc)(size_t size);
	void (*free)(void *memory);
	int (*copy_in)(void *to, __u64 from, size_t size);
	int (*copy_out)(__u64 to, const void *from, size_t size);
	int (*wait)(struct castport_context *ctx, enum castport_queue queue,
		    struct castport_wait *wait,
		    int (*attempt)(struct castport_context *ctx, void *data), void *data);
	int (*give_frame)(void *buffer, struct castport_acquire *acquire, __u64 to);

	int (*create_context)(struct castport_context *ctx);
	void (*destroy_context)(struct castport_context *ctx);
	int (*private_io)(struct castport_context *ctx, const void *in, __u32 in_size,
			  void *out, __u32 *out_size);
	void (*new_frame)(struct castport_context *ctx, __u64 number);
	void (*hotplug)(struct castport_port *port, const __u8 *edid, __u32 edid_size);
	void (*target_changed)(struct castport_port *port);
};

/**
 * struct castport_screen - what the display side shows
 * @mode: zeroes while the output is off
 * @buffer: for &castport_port_ops.get_buffer and its kin; NULL for black
 * @layout: of the visible part of @buffer
 * @x: that part's first column in the coordinates of damage
 * @y: its first row
 */
struct castport_screen {
	struct castport_mode mode;
	void *buffer;
	struct castport_layout layout;
	__s32 x;
	__s32 y;
};

/**
 * struct castport_monitor - what is plugged in
 * @connected: whether anything is; if not, only @type is set
 * @type: CASTPORT_MONITOR_*
 * @flags: CASTPORT_MONITOR_FLAG_*
 * @target: the negotiated mode
 * @num_modes: entries in @modes
 * @modes: all that can be negotiated and shown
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
 * @ops: never changes
 * @limits: the fields of the device; never changes
 * @context: changed with both the control mutex and the lock held
 * @monitor: likewise
 * @screen: guarded by the lock
 * @missed_damage: a buffer was drawn on just before it came on screen; guarded by the lock
 */
struct castport_port {
	const struct castport_port_ops *ops;
	struct castport_info limits;
	struct castport_context *context;
	struct castport_monitor monitor;
	struct castport_screen screen;
	bool missed_damage;
};

/**
 * struct castport_frames - the way of the screen's contents to the reader
 * @last: the newest number given out
 * @last_time_ns: of its FRAME_START
 * @waiting: that frame has not been acquired yet
 * @owed: the reader needs a frame, even if the screen does not change
 * @all_damaged: overrides @damage
 * @damage: since the last frame that was acquired
 * @held: the number of the frame being read, or 0
 * @held_layout: its layout
 * @held_stale: a flip has stopped waiting for it
 */
struct castport_frames {
	__u64 last;
	__u64 last_time_ns;
	bool waiting;
	bool owed;
	bool all_damaged;
	struct castport_damage damage;
	__u64 held;
	struct castport_layout held_layout;
	bool held_stale;
};

/**
 * struct castport_chunks - the chunk queue
 * @ring: &castport_info.chunk_queue_depth entries
 * @head: index of the oldest
 * @count: entries in use
 * @generation: changes whenever the oldest does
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
 * @message: its id is 0 in a free slot
 * @taken: the reader has it
 * @done: its completion, or NULL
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
 * @last_id: the newest id given out
 * @count: slots in use
 * @power_off: the output was turned off in this context, and still is
 * @power_off_sent: what the last POWER message said
 * @mode: asked for by a modeset and not yet the target, or zeroes
 * @mode_owed: the MODE message for @mode has not found a free slot yet
 * @slots: in no order
 */
struct castport_messages {
	__u64 last_id;
	__u32 count;
	bool power_off;
	bool power_off_sent;
	struct castport_mode mode;
	bool mode_owed;
	struct castport_message_slot slots[CASTPORT_MESSAGE_SLOTS];
};

/**
 * struct castport_log - the newest statistics
 * @first: sequence number of the oldest record
 * @next: that of the next to be written
 * @lost: records overwritten since the last read
 * @ended: why the reader need not wait for more, or 0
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
 * struct castport_context - one session's share of a port
 * @port: never changes
 * @info: never changes
 * @state: CASTPORT_STATE_*
 * @state_setter: the thread that set @state
 * @stopping: the session has been told to stop, or has stopped
 * @revoked: the context has left the port
 * @frames: see its type
 * @chunks: see its type
 * @messages: see its type
 * @log: see its type
 *
 * The port's lock guards all that changes. @state to @revoked change under the
 * control mutex too.
 */
struct castport_context {
	struct castport_port *port;
	struct castport_info info;
	__u32 state;
	__u64 state_setter;
	bool stopping;
	bool revoked;
	struct castport_frames frames;
	struct castport_chunks chunks;
	struct castport_messages messages;
	struct castport_log log;
};

/* The device. A port and a context start out as zeroes. */
void castport_port_init(struct castport_port *port, const struct castport_port_ops *ops,
			const struct castport_info *limits);
void castport_port_revoke(struct castport_port *port);
void castport_port_status(struct castport_port *port, struct castport_status *status);

/* The display side */
bool castport_port_accepts(struct castport_port *port, const struct castport_mode *mode);
__u32 castport_port_divider(struct castport_port *port);
void castport_port_show(struct castport_port *port, const struct castport_screen *screen,
			bool modeset, const struct castport_damage *damage);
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

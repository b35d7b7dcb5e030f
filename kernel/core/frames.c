// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Passes frames from the display side to the reader. There is no queue: the
 * reader gets whatever is on the screen when it asks, so it always gets the
 * newest frame.
 */

#include "internal.h"

static __u64 log_frame_locked(struct castport_context *ctx, __u32 type)
{
	struct castport_chunk_info info = {
		.type = type,
		.id = CASTPORT_CHUNK_ID(ctx->frames.last, 0),
	};

	return castport_log_chunk_locked(ctx, &info);
}

/* Drops the frame that the reader has not acquired yet, if there is one. */
void castport_frames_drop_locked(struct castport_context *ctx)
{
	if (ctx->frames.waiting)
		log_frame_locked(ctx, CASTPORT_CHUNK_FRAME_DROPPED);
	ctx->frames.waiting = false;
}

static void start_frame_locked(struct castport_context *ctx)
{
	struct castport_frames *frames = &ctx->frames;

	castport_frames_drop_locked(ctx);
	frames->last++;
	frames->last_time_ns = log_frame_locked(ctx, CASTPORT_CHUNK_FRAME_START);
	frames->waiting = true;
	frames->needs_frame = false;
}

/* A NULL @damage means full damage. Returns the new frame's number, or 0 if it was dropped. */
static __u64 update_locked(struct castport_context *ctx, const struct castport_damage *damage)
{
	const struct castport_screen *screen = &ctx->port->screen;
	struct castport_frames *frames = &ctx->frames;
	struct castport_rect view = {
		screen->x, screen->y,
		screen->x + screen->layout.width, screen->y + screen->layout.height,
	};

	if (damage)
		castport_damage_add_view(&frames->damage, damage, view);
	else
		frames->all_damaged = true;

	start_frame_locked(ctx);
	if (!frames->all_damaged && !frames->damage.count) {
		castport_frames_drop_locked(ctx);
		return 0;
	}
	castport_wake_locked(ctx, CASTPORT_QUEUE_FRAMES);
	return frames->last;
}

static struct castport_context *reader_locked(struct castport_port *port)
{
	return port->context && !port->context->stopping ? port->context : NULL;
}

/* Damage relative to screen @a is only meaningful for screen @b if their geometry is equal. */
static bool same_geometry(const struct castport_screen *a, const struct castport_screen *b)
{
	return a->buffer && b->buffer && a->x == b->x && a->y == b->y &&
	       a->layout.width == b->layout.width && a->layout.height == b->layout.height &&
	       a->layout.rotation == b->layout.rotation && a->layout.scaling == b->layout.scaling;
}

/**
 * castport_port_show() - show the result of a commit
 * @port: the port
 * @screen: what is shown from now on; the port takes a reference to its buffer
 * @modeset: the commit has set a mode, which may be the same mode again
 * @damage: what differs from the previous screen, or NULL for full damage
 *
 * Commits must not overlap. Before completing a commit, the caller waits for as
 * long as castport_port_flip_wait_ms() says, then calls
 * castport_port_flip_done().
 */
void castport_port_show(struct castport_port *port, const struct castport_screen *screen,
			bool modeset, const struct castport_damage *damage)
{
	const struct castport_port_ops *ops = port->ops;
	struct castport_screen before;
	struct castport_context *ctx;
	unsigned long flags;
	__u64 number = 0;

	if (screen->buffer)
		ops->get_buffer(screen->buffer);

	ops->lock_mutex(port, CASTPORT_MUTEX_CALLBACK);
	flags = castport_lock(port);
	before = port->screen;
	port->screen = *screen;
	modeset |= !castport_mode_equal(&before.mode, &screen->mode);
	if (modeset || port->missed_damage || !same_geometry(&before, screen))
		damage = NULL;
	port->missed_damage = false;

	ctx = reader_locked(port);
	if (ctx) {
		castport_messages_commit_locked(ctx, &before, modeset);
		if (before.buffer || screen->buffer || (modeset && screen->mode.width))
			number = update_locked(ctx, damage);
	}
	castport_unlock(port, flags);
	if (number && ops->new_frame)
		ops->new_frame(ctx, number);
	ops->unlock_mutex(port, CASTPORT_MUTEX_CALLBACK);

	if (before.buffer)
		ops->put_buffer(before.buffer);
}

/* A client has drawn on @buffer without a commit. A NULL @damage means full damage. */
void castport_port_dirty(struct castport_port *port, const void *buffer,
			 const struct castport_damage *damage)
{
	struct castport_context *ctx;
	unsigned long flags;
	__u64 number = 0;

	port->ops->lock_mutex(port, CASTPORT_MUTEX_CALLBACK);
	flags = castport_lock(port);
	ctx = reader_locked(port);
	if (buffer != port->screen.buffer)
		port->missed_damage = true;
	else if (ctx)
		number = update_locked(ctx, damage);
	castport_unlock(port, flags);
	if (number && port->ops->new_frame)
		port->ops->new_frame(ctx, number);
	port->ops->unlock_mutex(port, CASTPORT_MUTEX_CALLBACK);
}

/* Returns whether the reader is still reading a buffer that has left the screen. */
static bool holds_old_buffer_locked(const struct castport_context *ctx)
{
	const struct castport_layout *held = &ctx->frames.held_layout;
	const struct castport_layout *shown = &ctx->port->screen.layout;

	return ctx->frames.held && !ctx->frames.held_stale && held->buffer_id &&
	       (held->buffer_id != shown->buffer_id || held->offset != shown->offset);
}

/* Returns how long a flip may wait on CASTPORT_QUEUE_RELEASE, or 0 if it need not wait. */
__u32 castport_port_flip_wait_ms(struct castport_port *port)
{
	unsigned long flags = castport_lock(port);
	struct castport_context *ctx = reader_locked(port);
	__u32 wait_ms = 0;

	if (ctx && holds_old_buffer_locked(ctx))
		wait_ms = ctx->info.release_timeout_ms;
	castport_unlock(port, flags);
	return wait_ms;
}

/* The flip now returns the old buffer to its owner, even if the reader has not released it. */
void castport_port_flip_done(struct castport_port *port)
{
	unsigned long flags = castport_lock(port);

	if (port->context && holds_old_buffer_locked(port->context))
		port->context->frames.held_stale = true;
	castport_unlock(port, flags);
}

static void describe_locked(struct castport_context *ctx, struct castport_frame *frame)
{
	const struct castport_port *port = ctx->port;
	const struct castport_frames *frames = &ctx->frames;

	*frame = (struct castport_frame){
		.number = frames->last,
		.time_ns = frames->last_time_ns,
		.layout = port->screen.layout,
	};

	if (!port->screen.buffer) {
		const struct castport_mode *mode =
			port->screen.mode.width ? &port->screen.mode : &port->monitor.target;

		frame->layout.width = mode->width;
		frame->layout.height = mode->height;
	}

	if (frames->all_damaged) {
		frame->num_damage = frame->layout.width ? 1 : 0;
		frame->damage[0].x2 = frame->layout.width;
		frame->damage[0].y2 = frame->layout.height;
		return;
	}
	frame->num_damage = frames->damage.count;
	for (__u32 i = 0; i < frame->num_damage; i++)
		frame->damage[i] = frames->damage.rects[i];
}

static int take_locked(struct castport_context *ctx, bool refresh, struct castport_frame *frame)
{
	struct castport_frames *frames = &ctx->frames;
	int ret = castport_ended_locked(ctx);

	if (ret)
		return ret;
	if (frames->held)
		return -EBUSY;
	if (!frames->waiting && !frames->needs_frame && !refresh)
		return -EAGAIN;

	if (!frames->waiting)
		start_frame_locked(ctx);
	frames->all_damaged |= refresh;
	describe_locked(ctx, frame);

	frames->waiting = false;
	frames->needs_frame = false;
	frames->all_damaged = false;
	frames->damage.count = 0;
	frames->held = frame->number;
	frames->held_layout = frame->layout;
	frames->held_stale = false;
	return 0;
}

/* Returns -EAGAIN instead of waiting. The caller gets a reference to @buffer, unless NULL. */
int castport_context_take_frame(struct castport_context *ctx, __u32 flags,
				struct castport_frame *frame, void **buffer)
{
	struct castport_port *port = ctx->port;
	unsigned long lock_flags;
	int ret;

	if (flags & ~CASTPORT_ACQUIRE_REFRESH)
		return -EINVAL;

	lock_flags = castport_lock(port);
	ret = take_locked(ctx, flags & CASTPORT_ACQUIRE_REFRESH, frame);
	*buffer = ret ? NULL : port->screen.buffer;
	if (*buffer)
		port->ops->get_buffer(*buffer);
	castport_unlock(port, lock_flags);
	return ret;
}

static int release(struct castport_context *ctx, __u64 number, bool was_read)
{
	struct castport_frames *frames = &ctx->frames;
	unsigned long flags = castport_lock(ctx->port);
	int ret = 0;

	if (ctx->revoked) {
		ret = -ENODEV;
	} else if (!number || number != frames->held) {
		ret = -ENOENT;
	} else {
		if (frames->held_stale || !was_read) {
			frames->needs_frame = true;
			frames->all_damaged = true;
			castport_wake_locked(ctx, CASTPORT_QUEUE_FRAMES);
			ret = -ESTALE;
		}
		frames->held = 0;
		castport_wake_locked(ctx, CASTPORT_QUEUE_RELEASE);
	}
	castport_unlock(ctx->port, flags);
	return ret;
}

int castport_context_release(struct castport_context *ctx, __u64 number)
{
	return release(ctx, number, true);
}

/* Releases a frame that never reached the reader. The next frame then has full damage. */
void castport_context_put_back(struct castport_context *ctx, __u64 number)
{
	release(ctx, number, false);
}

struct acquisition {
	struct castport_acquire *args;
	void *buffer;
};

static int try_acquire(struct castport_context *ctx, void *data)
{
	struct acquisition *acquisition = data;
	struct castport_acquire *args = acquisition->args;

	return castport_context_take_frame(ctx, args->flags, &args->frame, &acquisition->buffer);
}

/*
 * On success this function copies @args out itself. A descriptor cannot be
 * taken back once it is installed, so the copy has to succeed first.
 */
int castport_ioctl_acquire(struct castport_context *ctx, struct castport_acquire *args, __u64 to)
{
	const struct castport_port_ops *ops = ctx->port->ops;
	struct acquisition acquisition = { .args = args };
	int ret;

	args->fd = -1;
	ret = castport_context_wait(ctx, CASTPORT_QUEUE_FRAMES, &args->wait, try_acquire,
				    &acquisition);
	if (ret)
		return ret;

	ret = ops->give_frame(acquisition.buffer, args, to);
	if (ret) {
		args->fd = -1;
		castport_context_put_back(ctx, args->frame.number);
	}
	if (acquisition.buffer)
		ops->put_buffer(acquisition.buffer);
	return ret;
}

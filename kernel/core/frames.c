// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Numbers the frames, and tracks the one that the reader holds. There is no
 * queue: the reader gets whatever is on the screen when it asks, so it always
 * gets the newest frame.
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
}

static bool has_changed(const struct castport_frames *frames)
{
	for (__u32 type = 0; type < CASTPORT_MAX_PLANES; type++)
		if (frames->damage[type].count)
			return true;
	return frames->all_damaged || frames->rearranged;
}

/* Starts a frame. Returns its number, or 0 if it was dropped because nothing has changed. */
__u64 castport_frames_update_locked(struct castport_context *ctx)
{
	start_frame_locked(ctx);
	if (!has_changed(&ctx->frames)) {
		castport_frames_drop_locked(ctx);
		return 0;
	}
	castport_wake_locked(ctx, CASTPORT_QUEUE_FRAMES);
	return ctx->frames.last;
}

/* Gives the reader a frame with full damage, even if the screen does not change. */
void castport_frames_repeat_locked(struct castport_context *ctx)
{
	ctx->frames.needs_frame = true;
	ctx->frames.all_damaged = true;
	castport_wake_locked(ctx, CASTPORT_QUEUE_FRAMES);
}

bool castport_frames_ready_locked(const struct castport_context *ctx)
{
	return !ctx->frames.held && (ctx->frames.waiting || ctx->frames.needs_frame);
}

/* Returns 0 if a frame can be taken with these CASTPORT_ACQUIRE_* flags. */
int castport_frames_check_locked(const struct castport_context *ctx, __u32 flags)
{
	int ret = castport_ended_locked(ctx);

	if (flags & ~CASTPORT_ACQUIRE_REFRESH)
		return -EINVAL;
	if (ret)
		return ret;
	if (ctx->frames.held)
		return -EBUSY;
	return flags || castport_frames_ready_locked(ctx) ? 0 : -EAGAIN;
}

/* Makes the newest frame the held frame. The caller then takes the planes that it hands out. */
void castport_frames_hold_locked(struct castport_context *ctx, __u32 flags)
{
	struct castport_frames *frames = &ctx->frames;

	if (!frames->waiting)
		start_frame_locked(ctx);
	frames->all_damaged |= !!flags;
	frames->waiting = false;
	frames->needs_frame = false;
	frames->held = frames->last;
	frames->held_planes = 0;
	frames->held_stale = false;
}

/* Adds a plane to the held frame. The caller gets a reference to the returned buffer. */
void *castport_frames_take_plane_locked(struct castport_context *ctx, __u32 type)
{
	const struct castport_scanout *shown = &ctx->port->screen.planes[type];

	ctx->frames.held_planes |= 1U << type;
	ctx->frames.held_sources[type] = shown->plane;
	ctx->port->ops->get_buffer(shown->buffer);
	return shown->buffer;
}

/* The reader has been told of every change so far. */
void castport_frames_clear_damage_locked(struct castport_context *ctx)
{
	ctx->frames.all_damaged = false;
	ctx->frames.rearranged = false;
	for (__u32 type = 0; type < CASTPORT_MAX_PLANES; type++)
		ctx->frames.damage[type].count = 0;
}

/* A client may flip between two parts of one buffer, so the buffer's id is not enough. */
static bool same_memory(const struct castport_plane *a, const struct castport_plane *b)
{
	for (__u32 i = 0; i < CASTPORT_MAX_COMPONENTS; i++)
		if (a->components[i].buffer_id != b->components[i].buffer_id ||
		    a->components[i].offset != b->components[i].offset)
			return false;
	return a->src.x1 == b->src.x1 && a->src.y1 == b->src.y1;
}

/* Returns whether the reader is still reading a buffer that has left its plane. */
static bool holds_old_buffer_locked(const struct castport_context *ctx)
{
	const struct castport_frames *frames = &ctx->frames;

	if (!frames->held || frames->held_stale)
		return false;

	for (__u32 type = 0; type < CASTPORT_MAX_PLANES; type++) {
		const struct castport_scanout *shown = &ctx->port->screen.planes[type];

		if (frames->held_planes & 1U << type &&
		    (!shown->buffer || !same_memory(&frames->held_sources[type], &shown->plane)))
			return true;
	}
	return false;
}

/* Returns how long a flip may wait on CASTPORT_QUEUE_RELEASE, or 0 if it need not wait. */
__u32 castport_port_flip_wait_ms(struct castport_port *port)
{
	unsigned long flags = castport_lock(port);
	struct castport_context *ctx = port->context;
	__u32 wait_ms = 0;

	if (ctx && !ctx->stopping && holds_old_buffer_locked(ctx))
		wait_ms = ctx->info.release_timeout_ms;
	castport_unlock(port, flags);
	return wait_ms;
}

/* The flip now returns the old buffers to their owner, even if the reader has not released them. */
void castport_port_flip_done(struct castport_port *port)
{
	unsigned long flags = castport_lock(port);

	if (port->context && holds_old_buffer_locked(port->context))
		port->context->frames.held_stale = true;
	castport_unlock(port, flags);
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
			castport_frames_repeat_locked(ctx);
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

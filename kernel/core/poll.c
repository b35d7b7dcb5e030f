// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* When the control node is readable. */

#include "internal.h"

int castport_ioctl_set_poll(struct castport_context *ctx, const struct castport_set_poll *args)
{
	unsigned long flags;

	if (args->queues & ~CASTPORT_POLL_ALL || args->pad)
		return -EINVAL;

	flags = castport_lock(ctx->port);
	ctx->polled = args->queues;
	castport_wake_locked(ctx, CASTPORT_QUEUE_STATE);
	castport_unlock(ctx->port, flags);
	return 0;
}

/* The result can only become true together with a wake-up of a queue other than the log's. */
bool castport_context_readable_locked(struct castport_context *ctx)
{
	__u32 ready = 0;

	if (castport_frames_ready_locked(ctx))
		ready |= CASTPORT_POLL_FRAMES;
	if (ctx->chunks.count || ctx->chunks.reset)
		ready |= CASTPORT_POLL_CHUNKS;
	if (castport_messages_ready_locked(ctx))
		ready |= CASTPORT_POLL_MESSAGES;
	return castport_ended_locked(ctx) || ready & ctx->polled;
}

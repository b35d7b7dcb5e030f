// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Creating and destroying a context, the session's states, and the rules for I/O controls. */

#include "internal.h"

void castport_port_init(struct castport_port *port, const struct castport_port_ops *ops,
			const struct castport_info *limits)
{
	port->ops = ops;
	port->limits = *limits;
	port->monitor.type = CASTPORT_MONITOR_MIRACAST;
}

void castport_port_status(struct castport_port *port, struct castport_status *status)
{
	unsigned long flags = castport_lock(port);

	*status = (struct castport_status){
		.state = port->context ? port->context->state : CASTPORT_STATE_STOPPED,
		.connected = port->monitor.connected,
		.monitor_type = port->monitor.type,
		.flags = port->monitor.flags,
		.target = port->monitor.target,
	};
	castport_unlock(port, flags);
}

static void wake_all_locked(struct castport_context *ctx)
{
	for (int queue = 0; queue < CASTPORT_QUEUE_COUNT; queue++)
		castport_wake_locked(ctx, queue);
}

/* The caller holds the control mutex. Once this returns, no completion or new_frame runs. */
static void detach(struct castport_context *ctx)
{
	struct castport_port *port = ctx->port;
	unsigned long flags = castport_lock(port);

	castport_frames_drop_locked(ctx);
	ctx->revoked = true;
	port->context = NULL;
	wake_all_locked(ctx);
	castport_unlock(port, flags);

	castport_messages_cancel(ctx, -ENODEV);
}

/* The caller holds the control mutex. */
static void revoke_context(struct castport_context *ctx)
{
	detach(ctx);
	castport_monitor_unplug(ctx);
	castport_log_end(ctx);
	if (ctx->port->ops->destroy_context)
		ctx->port->ops->destroy_context(ctx);
}

/* Ends the context, if there is one. Its owner still has to destroy it. */
void castport_port_revoke(struct castport_port *port)
{
	port->ops->lock_mutex(port, CASTPORT_MUTEX_CONTROL);
	if (port->context)
		revoke_context(port->context);
	port->ops->unlock_mutex(port, CASTPORT_MUTEX_CONTROL);
}

/* The caller holds the control mutex. */
static int attach(struct castport_context *ctx)
{
	struct castport_port *port = ctx->port;
	unsigned long flags;
	int ret;

	if (port->context)
		return -EBUSY;

	ret = port->ops->create_context ? port->ops->create_context(ctx) : 0;
	if (ret) {
		detach(ctx);
		return ret;
	}

	flags = castport_lock(port);
	ctx->frames.needs_frame = castport_screen_has_planes(&port->screen);
	ctx->frames.all_damaged = true;
	port->context = ctx;
	castport_unlock(port, flags);
	return 0;
}

int castport_context_create(struct castport_context *ctx, struct castport_port *port,
			    const struct castport_info *info)
{
	int ret;

	ctx->port = port;
	ctx->info = *info;
	ctx->info.version = CASTPORT_UAPI_VERSION;
	ctx->polled = CASTPORT_POLL_ALL;
	if (!info->chunk_queue_depth)
		return -EINVAL;
	ctx->chunks.ring = port->ops->alloc(info->chunk_queue_depth * sizeof(*ctx->chunks.ring));
	if (!ctx->chunks.ring)
		return -ENOMEM;

	port->ops->lock_mutex(port, CASTPORT_MUTEX_CONTROL);
	ret = attach(ctx);
	port->ops->unlock_mutex(port, CASTPORT_MUTEX_CONTROL);
	if (ret)
		port->ops->free(ctx->chunks.ring);
	return ret;
}

/* Ends the context. Other calls on the context may still be running. */
void castport_context_revoke(struct castport_context *ctx)
{
	struct castport_port *port = ctx->port;

	port->ops->lock_mutex(port, CASTPORT_MUTEX_CONTROL);
	if (!ctx->revoked)
		revoke_context(ctx);
	port->ops->unlock_mutex(port, CASTPORT_MUTEX_CONTROL);
}

/* No other call on the context may be running. */
void castport_context_destroy(struct castport_context *ctx)
{
	castport_context_revoke(ctx);
	ctx->port->ops->free(ctx->chunks.ring);
}

static bool may_enter(const struct castport_context *ctx, __u32 next)
{
	switch (ctx->state) {
	case CASTPORT_STATE_STOPPED:
		return next == CASTPORT_STATE_START_PENDING && !ctx->stopping;
	case CASTPORT_STATE_START_PENDING:
		return next == CASTPORT_STATE_STARTED || next == CASTPORT_STATE_STOP_PENDING;
	case CASTPORT_STATE_STARTED:
		return next == CASTPORT_STATE_STOP_PENDING;
	default:
		return next == CASTPORT_STATE_STOPPED;
	}
}

/* The caller holds the control mutex. */
static int set_state(struct castport_context *ctx, __u32 state)
{
	struct castport_port *port = ctx->port;
	__u64 caller = port->ops->caller();
	unsigned long flags;

	if (ctx->revoked)
		return -ENODEV;
	if (!may_enter(ctx, state))
		return -EPROTO;

	if (state == CASTPORT_STATE_STOPPED)
		castport_monitor_unplug(ctx);

	flags = castport_lock(port);
	ctx->state = state;
	ctx->state_setter = caller;
	if (state == CASTPORT_STATE_STOP_PENDING) {
		ctx->stopping = true;
		castport_frames_drop_locked(ctx);
	}
	castport_log_code_locked(ctx, CASTPORT_STAT_STATE, state, 0);
	wake_all_locked(ctx);
	castport_unlock(port, flags);

	if (state == CASTPORT_STATE_STOP_PENDING)
		castport_messages_cancel(ctx, -ESHUTDOWN);
	else if (state == CASTPORT_STATE_STOPPED)
		castport_log_end(ctx);
	return 0;
}

int castport_ioctl_set_state(struct castport_context *ctx, const struct castport_set_state *args)
{
	struct castport_port *port = ctx->port;
	int ret;

	if (args->state > CASTPORT_STATE_STOP_PENDING || args->pad)
		return -EINVAL;

	port->ops->lock_mutex(port, CASTPORT_MUTEX_CONTROL);
	ret = set_state(ctx, args->state);
	port->ops->unlock_mutex(port, CASTPORT_MUTEX_CONTROL);
	return ret;
}

int castport_context_wait(struct castport_context *ctx, enum castport_queue queue,
			  struct castport_wait *wait,
			  int (*attempt)(struct castport_context *ctx, void *data), void *data)
{
	if (wait->timeout_ms < -1 || wait->num_events > CASTPORT_MAX_EVENTS || wait->pad)
		return -EINVAL;
	return ctx->port->ops->wait(ctx, queue, wait, attempt, data);
}

static int try_control(struct castport_context *ctx, void *data)
{
	struct castport_port *port = ctx->port;
	int ret;

	(void)data;
	port->ops->lock_mutex(port, CASTPORT_MUTEX_CONTROL);
	if (!ctx->revoked && ctx->state_setter == port->ops->caller())
		ret = 0;
	else if (!ctx->revoked && ctx->state == CASTPORT_STATE_START_PENDING)
		ret = -EAGAIN;
	else
		ret = castport_ended_locked(ctx);
	if (ret)
		port->ops->unlock_mutex(port, CASTPORT_MUTEX_CONTROL);
	return ret;
}

/* Waits until this thread may run an I/O control. On success the control mutex is held. */
int castport_control_begin(struct castport_context *ctx)
{
	struct castport_wait forever = { .timeout_ms = -1 };

	return castport_context_wait(ctx, CASTPORT_QUEUE_STATE, &forever, try_control, NULL);
}

void castport_control_end(struct castport_context *ctx)
{
	ctx->port->ops->unlock_mutex(ctx->port, CASTPORT_MUTEX_CONTROL);
}

static int private_io(struct castport_context *ctx, struct castport_private *args,
		      __u8 *in, __u8 *out)
{
	const struct castport_port_ops *ops = ctx->port->ops;
	__u32 size = args->out_size;
	int ret;

	/* Clearing the reply buffer detects a bad pointer before the request has any effect. */
	if (ops->copy_in(in, args->in_ptr, args->in_size) ||
	    ops->copy_out(args->out_ptr, out, size))
		return -EFAULT;

	ret = castport_control_begin(ctx);
	if (ret)
		return ret;
	ret = ops->private_io ? ops->private_io(ctx, in, args->in_size, out, &size) : -EOPNOTSUPP;
	castport_control_end(ctx);
	if (ret)
		return ret;
	if (size > args->out_size)
		return -EIO;

	args->out_size = size;
	return ops->copy_out(args->out_ptr, out, size);
}

int castport_ioctl_private(struct castport_context *ctx, struct castport_private *args)
{
	__u8 *buffers;
	int ret;

	if (args->in_size > CASTPORT_MAX_PRIVATE_SIZE || args->out_size > CASTPORT_MAX_PRIVATE_SIZE)
		return -EINVAL;

	buffers = ctx->port->ops->alloc(2 * CASTPORT_MAX_PRIVATE_SIZE);
	if (!buffers)
		return -ENOMEM;
	ret = private_io(ctx, args, buffers, buffers + CASTPORT_MAX_PRIVATE_SIZE);
	ctx->port->ops->free(buffers);
	return ret;
}

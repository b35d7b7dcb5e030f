// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Messages from the port and the miniport to the user-mode driver. */

#include "internal.h"

/* The remaining slots are kept for POWER and MODE messages, in case a miniport floods the queue. */
#define PRIVATE_SLOTS		(CASTPORT_MESSAGE_SLOTS - 8)

#define MIN_STATUS		(-4095)
#define SCALING_NONE		0	/* DRM_MODE_SCALE_NONE */

static struct castport_message_slot *find_locked(struct castport_context *ctx, __u64 id)
{
	for (__u32 i = 0; i < CASTPORT_MESSAGE_SLOTS; i++)
		if (ctx->messages.slots[i].message.id == id)
			return &ctx->messages.slots[i];
	return NULL;
}

static struct castport_message_slot *oldest_locked(struct castport_context *ctx, bool include_taken)
{
	struct castport_message_slot *oldest = NULL;

	for (__u32 i = 0; i < CASTPORT_MESSAGE_SLOTS; i++) {
		struct castport_message_slot *slot = &ctx->messages.slots[i];

		if (slot->message.id && (include_taken || !slot->taken) &&
		    (!oldest || slot->message.id < oldest->message.id))
			oldest = slot;
	}
	return oldest;
}

/* Returns NULL if the queue is full. */
static struct castport_message_slot *push_locked(struct castport_context *ctx, __u32 type,
						 const void *data, __u32 size)
{
	struct castport_message_slot *slot = find_locked(ctx, 0);

	if (!slot)
		return NULL;

	*slot = (struct castport_message_slot){
		.message = { .id = ++ctx->messages.last_id, .type = type, .size = size },
	};
	for (__u32 i = 0; i < size; i++)
		slot->message.data[i] = ((const __u8 *)data)[i];
	ctx->messages.count++;
	castport_log_code_locked(ctx, CASTPORT_STAT_MESSAGE_SENT, type, size);
	castport_wake_locked(ctx, CASTPORT_QUEUE_MESSAGES);
	return slot;
}

/* A message that finds the queue full stays pending, and is sent when a reply frees a slot. */
static void send_pending_locked(struct castport_context *ctx)
{
	struct castport_messages *messages = &ctx->messages;
	__u32 on = !messages->power_off;

	if (messages->power_off != messages->power_off_sent &&
	    push_locked(ctx, CASTPORT_MESSAGE_POWER, &on, sizeof(on)))
		messages->power_off_sent = messages->power_off;

	if (messages->mode_pending &&
	    push_locked(ctx, CASTPORT_MESSAGE_MODE, &messages->mode, sizeof(messages->mode)))
		messages->mode_pending = false;
}

static void ask_for_mode_locked(struct castport_context *ctx, const struct castport_mode *wanted)
{
	const struct castport_monitor *monitor = &ctx->port->monitor;
	struct castport_messages *messages = &ctx->messages;
	const struct castport_mode *mode, *expected;

	expected = messages->mode.width ? &messages->mode : &monitor->target;
	mode = castport_mode_find(monitor->modes, monitor->num_modes, wanted);
	/*
	 * A mode that the desktop has added is scaled to a negotiable mode. Avoid scaling
	 * it down.
	 */
	if (!mode && !castport_mode_contains(expected, wanted))
		mode = castport_mode_find_smallest(monitor->modes, monitor->num_modes, wanted);
	if (mode && !castport_mode_equal(mode, expected)) {
		messages->mode = *mode;
		messages->mode_pending = true;
	}
}

/* Queues the POWER and MODE messages that a commit calls for. */
void castport_messages_commit_locked(struct castport_context *ctx,
				     const struct castport_mode *old_mode, __u32 old_scaling,
				     bool modeset)
{
	const struct castport_screen *screen = &ctx->port->screen;

	if (screen->mode.width || old_mode->width)
		ctx->messages.power_off = !screen->mode.width;

	if (screen->scaling == SCALING_NONE && (modeset || old_scaling != SCALING_NONE))
		ask_for_mode_locked(ctx, &screen->mode);

	send_pending_locked(ctx);
}

/*
 * If this returns 0, @done runs exactly once. If the session has already ended,
 * @done runs before this returns.
 */
int castport_context_send(struct castport_context *ctx, const void *data, __u32 size,
			  __u32 reply_room,
			  void (*done)(void *cookie, int status, const void *reply,
				       __u32 reply_size),
			  void *cookie)
{
	struct castport_message_slot *slot = NULL;
	unsigned long flags;
	int ended;

	if (size > CASTPORT_MAX_MESSAGE_SIZE || reply_room > CASTPORT_MAX_MESSAGE_SIZE)
		return -EINVAL;

	flags = castport_lock(ctx->port);
	ended = castport_ended_locked(ctx);
	if (ended) {
		castport_log_code_locked(ctx, CASTPORT_STAT_MESSAGE_SENT, CASTPORT_MESSAGE_PRIVATE,
					 size);
		castport_log_code_locked(ctx, CASTPORT_STAT_MESSAGE_DONE, CASTPORT_MESSAGE_PRIVATE,
					 ended);
	} else if (ctx->messages.count < PRIVATE_SLOTS) {
		slot = push_locked(ctx, CASTPORT_MESSAGE_PRIVATE, data, size);
		slot->message.reply_room = reply_room;
		slot->done = done;
		slot->cookie = cookie;
	}
	castport_unlock(ctx->port, flags);

	if (ended && done)
		done(cookie, ended, NULL, 0);
	return ended || slot ? 0 : -ENOMEM;
}

/* Frees the slot, and copies its completion callback and cookie to @finished. */
static void finish_locked(struct castport_context *ctx, struct castport_message_slot *slot,
			  int status, struct castport_message_slot *finished)
{
	castport_log_code_locked(ctx, CASTPORT_STAT_MESSAGE_DONE, slot->message.type, status);
	finished->done = slot->done;
	finished->cookie = slot->cookie;
	slot->message.id = 0;
	ctx->messages.count--;
}

/*
 * Completes all messages with @status, after waiting for any completion that is
 * running. The session has ended, so no new message can be added.
 */
void castport_messages_cancel(struct castport_context *ctx, int status)
{
	struct castport_port *port = ctx->port;
	struct castport_message_slot *slot;

	port->ops->lock_mutex(port, CASTPORT_MUTEX_CALLBACK);
	do {
		struct castport_message_slot finished = {};
		unsigned long flags = castport_lock(port);

		slot = oldest_locked(ctx, true);
		if (slot)
			finish_locked(ctx, slot, status, &finished);
		castport_unlock(port, flags);

		if (finished.done)
			finished.done(finished.cookie, status, NULL, 0);
	} while (slot);
	port->ops->unlock_mutex(port, CASTPORT_MUTEX_CALLBACK);
}

bool castport_messages_ready_locked(struct castport_context *ctx)
{
	return ctx->state == CASTPORT_STATE_STARTED && oldest_locked(ctx, false);
}

static int try_take(struct castport_context *ctx, void *data)
{
	unsigned long flags = castport_lock(ctx->port);
	struct castport_message_slot *slot = oldest_locked(ctx, false);
	struct castport_message *message = data;
	int ret = castport_ended_locked(ctx);

	if (!ret && !castport_messages_ready_locked(ctx))
		ret = -EAGAIN;
	if (!ret) {
		slot->taken = true;
		*message = slot->message;
	}
	castport_unlock(ctx->port, flags);
	return ret;
}

int castport_ioctl_next_message(struct castport_context *ctx, struct castport_next_message *args)
{
	return castport_context_wait(ctx, CASTPORT_QUEUE_MESSAGES, &args->wait, try_take,
				     &args->message);
}

static int reply_locked(struct castport_context *ctx, const struct castport_message *reply,
			struct castport_message_slot *finished)
{
	struct castport_message_slot *slot = reply->id ? find_locked(ctx, reply->id) : NULL;
	int ret = castport_ended_locked(ctx);

	if (ret)
		return ret;
	if (!slot || !slot->taken)
		return -ENOENT;
	if (reply->size > slot->message.reply_room)
		return -EINVAL;

	finish_locked(ctx, slot, reply->status, finished);
	send_pending_locked(ctx);
	return 0;
}

int castport_ioctl_reply(struct castport_context *ctx, const struct castport_message *reply)
{
	struct castport_message_slot finished = {};
	struct castport_port *port = ctx->port;
	unsigned long flags;
	int ret;

	if (reply->type || reply->reply_room || reply->size > CASTPORT_MAX_MESSAGE_SIZE ||
	    reply->status > 0 || reply->status < MIN_STATUS)
		return -EINVAL;

	port->ops->lock_mutex(port, CASTPORT_MUTEX_CALLBACK);
	flags = castport_lock(port);
	ret = reply_locked(ctx, reply, &finished);
	castport_unlock(port, flags);
	if (finished.done)
		finished.done(finished.cookie, reply->status, reply->data, reply->size);
	port->ops->unlock_mutex(port, CASTPORT_MUTEX_CALLBACK);
	return ret;
}

// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Messages to the user-mode driver: the port's own, and the miniport's. */

#include "internal.h"

/* A miniport that floods the queue cannot keep a POWER or MODE message out. */
#define PRIVATE_SLOTS		(CASTPORT_MESSAGE_SLOTS - 8)

#define LOWEST_STATUS		(-4095)
#define SCALING_NONE		0	/* DRM_MODE_SCALE_NONE */

static struct castport_message_slot *find_locked(struct castport_context *ctx, __u64 id)
{
	for (__u32 i = 0; i < CASTPORT_MESSAGE_SLOTS; i++)
		if (ctx->messages.slots[i].message.id == id)
			return &ctx->messages.slots[i];
	return NULL;
}

static struct castport_message_slot *oldest_locked(struct castport_context *ctx, bool taken_too)
{
	struct castport_message_slot *oldest = NULL;

	for (__u32 i = 0; i < CASTPORT_MESSAGE_SLOTS; i++) {
		struct castport_message_slot *slot = &ctx->messages.slots[i];

		if (slot->message.id && (taken_too || !slot->taken) &&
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

/* What finds the queue full stays owed, and goes when a reply frees a slot. */
static void send_owed_locked(struct castport_context *ctx)
{
	struct castport_messages *messages = &ctx->messages;
	__u32 on = !messages->power_off;

	if (messages->power_off != messages->power_off_sent &&
	    push_locked(ctx, CASTPORT_MESSAGE_POWER, &on, sizeof(on)))
		messages->power_off_sent = messages->power_off;

	if (messages->mode_owed &&
	    push_locked(ctx, CASTPORT_MESSAGE_MODE, &messages->mode, sizeof(messages->mode)))
		messages->mode_owed = false;
}

static void ask_for_mode_locked(struct castport_context *ctx, const struct castport_mode *wanted)
{
	const struct castport_monitor *monitor = &ctx->port->monitor;
	struct castport_messages *messages = &ctx->messages;
	const struct castport_mode *mode, *expected;

	expected = messages->mode.width ? &messages->mode : &monitor->target;
	mode = castport_mode_find(monitor->modes, monitor->num_modes, wanted);
	/* A mode that a desktop has added is scaled, but not down if that can be helped. */
	if (!mode && !castport_mode_holds(expected, wanted))
		mode = castport_mode_find_holder(monitor->modes, monitor->num_modes, wanted);
	if (mode && !castport_mode_equal(mode, expected)) {
		messages->mode = *mode;
		messages->mode_owed = true;
	}
}

/* Tells the driver what a commit means for the sink. */
void castport_messages_follow_locked(struct castport_context *ctx,
				     const struct castport_screen *before, bool modeset)
{
	const struct castport_screen *screen = &ctx->port->screen;

	if (screen->mode.width || before->mode.width)
		ctx->messages.power_off = !screen->mode.width;

	if (screen->layout.scaling == SCALING_NONE &&
	    (modeset || before->layout.scaling != SCALING_NONE))
		ask_for_mode_locked(ctx, &screen->mode);

	send_owed_locked(ctx);
}

/* If the result is 0, @done runs once: before this returns, if the session has ended. */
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

/* Frees the slot, and leaves in @finished what its completion needs. */
static void finish_locked(struct castport_context *ctx, struct castport_message_slot *slot,
			  int status, struct castport_message_slot *finished)
{
	castport_log_code_locked(ctx, CASTPORT_STAT_MESSAGE_DONE, slot->message.type, status);
	finished->done = slot->done;
	finished->cookie = slot->cookie;
	slot->message.id = 0;
	ctx->messages.count--;
}

/* The session has ended, so no message is added meanwhile. Waits for running completions. */
void castport_messages_cancel(struct castport_context *ctx, int status)
{
	struct castport_port *port = ctx->port;
	struct castport_message_slot *slot;

	port->ops->enter(port, CASTPORT_MUTEX_CALLBACK);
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
	port->ops->leave(port, CASTPORT_MUTEX_CALLBACK);
}

static int try_take(struct castport_context *ctx, void *data)
{
	unsigned long flags = castport_lock(ctx->port);
	struct castport_message_slot *slot = oldest_locked(ctx, false);
	struct castport_message *message = data;
	int ret = castport_ended_locked(ctx);

	if (!ret && (!slot || ctx->state != CASTPORT_STATE_STARTED))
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
	send_owed_locked(ctx);
	return 0;
}

int castport_ioctl_reply(struct castport_context *ctx, const struct castport_message *reply)
{
	struct castport_message_slot finished = {};
	struct castport_port *port = ctx->port;
	unsigned long flags;
	int ret;

	if (reply->type || reply->reply_room || reply->size > CASTPORT_MAX_MESSAGE_SIZE ||
	    reply->status > 0 || reply->status < LOWEST_STATUS)
		return -EINVAL;

	port->ops->enter(port, CASTPORT_MUTEX_CALLBACK);
	flags = castport_lock(port);
	ret = reply_locked(ctx, reply, &finished);
	castport_unlock(port, flags);
	if (finished.done)
		finished.done(finished.cookie, reply->status, reply->data, reply->size);
	port->ops->leave(port, CASTPORT_MUTEX_CALLBACK);
	return ret;
}

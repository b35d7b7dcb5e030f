/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Shared by the core's files. A function whose name ends in _locked needs the port's lock. */
#ifndef CASTPORT_CORE_INTERNAL_H
#define CASTPORT_CORE_INTERNAL_H

#include "port.h"

#define CASTPORT_POLL_ALL	(CASTPORT_POLL_FRAMES | CASTPORT_POLL_CHUNKS | \
				 CASTPORT_POLL_MESSAGES)

static inline unsigned long castport_lock(struct castport_port *port)
{
	return port->ops->lock(port);
}

static inline void castport_unlock(struct castport_port *port, unsigned long flags)
{
	port->ops->unlock(port, flags);
}

static inline void castport_wake_locked(struct castport_context *ctx, enum castport_queue queue)
{
	ctx->port->ops->wake(ctx->port, queue);
}

/* Returns the error that says why the session has ended, or 0 if it has not. */
static inline int castport_ended_locked(const struct castport_context *ctx)
{
	if (ctx->revoked)
		return -ENODEV;
	return ctx->stopping ? -ESHUTDOWN : 0;
}

/* session.c */
int castport_control_begin(struct castport_context *ctx);
void castport_control_end(struct castport_context *ctx);
int castport_context_wait(struct castport_context *ctx, enum castport_queue queue,
			  struct castport_wait *wait,
			  int (*attempt)(struct castport_context *ctx, void *data), void *data);
int castport_ioctl_set_state(struct castport_context *ctx, const struct castport_set_state *args);
int castport_ioctl_private(struct castport_context *ctx, struct castport_private *args);

/* monitor.c */
bool castport_monitor_unplug(struct castport_context *ctx);
int castport_ioctl_fit_modes(struct castport_context *ctx, struct castport_mode_list *args);
int castport_ioctl_get_modes(struct castport_context *ctx, struct castport_mode_list *args);
int castport_ioctl_arrive(struct castport_context *ctx, const struct castport_arrive *args);
int castport_ioctl_depart(struct castport_context *ctx);
int castport_ioctl_set_target(struct castport_context *ctx, const struct castport_mode *mode);

/* screen.c */
bool castport_screen_has_planes(const struct castport_screen *screen);

/* frames.c */
void castport_frames_drop_locked(struct castport_context *ctx);
__u64 castport_frames_update_locked(struct castport_context *ctx);
void castport_frames_repeat_locked(struct castport_context *ctx);
bool castport_frames_ready_locked(const struct castport_context *ctx);
int castport_frames_check_locked(const struct castport_context *ctx, __u32 flags);
void castport_frames_hold_locked(struct castport_context *ctx, __u32 flags);
void *castport_frames_take_plane_locked(struct castport_context *ctx, __u32 type);
void castport_frames_clear_damage_locked(struct castport_context *ctx);

/* acquire.c */
int castport_ioctl_set_reader(struct castport_context *ctx, const struct castport_reader *args);
int castport_ioctl_acquire(struct castport_context *ctx, struct castport_acquire *args, __u64 to);
int castport_ioctl_acquire_planes(struct castport_context *ctx,
				  struct castport_acquire_planes *args, __u64 to);

/* poll.c */
int castport_ioctl_set_poll(struct castport_context *ctx, const struct castport_set_poll *args);

/* chunks.c */
bool castport_chunk_id_valid_locked(const struct castport_context *ctx, __u64 id);
bool castport_chunk_info_valid_locked(const struct castport_context *ctx,
				      const struct castport_chunk_info *info);
int castport_ioctl_next_chunks(struct castport_context *ctx, struct castport_next_chunks *args);

/* messages.c */
void castport_messages_commit_locked(struct castport_context *ctx,
				     const struct castport_mode *old_mode, __u32 old_scaling,
				     bool modeset);
bool castport_messages_ready_locked(struct castport_context *ctx);
void castport_messages_cancel(struct castport_context *ctx, int status);
int castport_ioctl_next_message(struct castport_context *ctx, struct castport_next_message *args);
int castport_ioctl_reply(struct castport_context *ctx, const struct castport_message *reply);

/* log.c */
__u64 castport_log_chunk_locked(struct castport_context *ctx,
				const struct castport_chunk_info *info);
void castport_log_code_locked(struct castport_context *ctx, __u32 type, __u32 code, __s32 value);
void castport_log_end(struct castport_context *ctx);
int castport_ioctl_read_log(struct castport_context *ctx, struct castport_read_log *args);

#endif

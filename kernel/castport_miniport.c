// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The functions that a miniport calls. */

#include <linux/export.h>
#include <linux/minmax.h>
#include <linux/string.h>

#include <drm/drm_framebuffer.h>

#include "castport_drv.h"

/**
 * castport_register_miniport() - set the miniport for a device's future contexts
 * @index: N in /dev/castportN, which need not exist yet
 * @ops: the operations
 * @data: passed to @ops
 *
 * Return: 0, -EPROTONOSUPPORT for another version of the interface, -EBUSY if
 * the device has a miniport, -EINVAL, or the error of query_caps.
 */
int castport_register_miniport(unsigned int index, const struct castport_miniport_ops *ops,
			       void *data)
{
	struct castport_miniport miniport = { .ops = ops, .data = data };
	int ret;

	if (ops->version != CASTPORT_MINIPORT_VERSION)
		return -EPROTONOSUPPORT;
	if (index >= CASTPORT_MAX_DEVICES || !ops->query_caps)
		return -EINVAL;

	ret = ops->query_caps(data, &miniport.caps);
	if (ret)
		return ret;
	if (miniport.caps.max_chunk_private_size > CASTPORT_MAX_CHUNK_PRIVATE ||
	    miniport.caps.flags & ~CASTPORT_CAP_HDCP)
		return -EINVAL;

	return castport_slot_set_miniport(index, &miniport);
}
EXPORT_SYMBOL_GPL(castport_register_miniport);

/**
 * castport_unregister_miniport() - restore a device's default miniport
 * @index: as registered
 *
 * Revokes the device's context if it uses the miniport. After this returns,
 * none of the miniport's operations or completions runs.
 */
void castport_unregister_miniport(unsigned int index)
{
	if (!WARN_ON(index >= CASTPORT_MAX_DEVICES))
		castport_slot_clear_miniport(index);
}
EXPORT_SYMBOL_GPL(castport_unregister_miniport);

/**
 * castport_send_message() - send the user-mode driver a message (DxgkCbMiracastSendMessage)
 * @ctx: the context
 * @data: copied before this returns
 * @size: at most CASTPORT_MAX_MESSAGE_SIZE
 * @reply_room: maximum size of the reply, at most CASTPORT_MAX_MESSAGE_SIZE
 * @done: optional; receives the handler's status and reply, or -ESHUTDOWN or -ENODEV if the
 *	session ends first; it may sleep, but must not wait for the user-mode driver
 * @cookie: for @done
 *
 * Context: Process context.
 * Return: 0, and @done then runs exactly once, perhaps before this returns;
 * -EINVAL; or -ENOMEM if too many messages are unanswered.
 */
int castport_send_message(struct castport_context *ctx, const void *data, u32 size, u32 reply_room,
			  void (*done)(void *cookie, int status, const void *reply, u32 reply_size),
			  void *cookie)
{
	might_sleep();
	return castport_context_send(ctx, data, size, reply_room, done, cookie);
}
EXPORT_SYMBOL_GPL(castport_send_message);

/**
 * castport_acquire_frame() - take the newest frame, as CASTPORT_IOCTL_ACQUIRE does
 * @ctx: the context
 * @flags: CASTPORT_ACQUIRE_*
 * @frame: out
 * @buffer: out: a reference for the caller to put, or NULL for a blank screen
 *
 * What the CPU has drawn may still be in its cache. Mapping @buffer cleans the
 * cache. A mapping kept from an earlier frame needs
 * dma_sync_sgtable_for_device().
 *
 * Context: Process context.
 * Return: 0, -EAGAIN if there is no frame, or an error of that ioctl.
 */
int castport_acquire_frame(struct castport_context *ctx, u32 flags, struct castport_frame *frame,
			   struct dma_buf **buffer)
{
	struct dma_buf *exported;
	void *fb;
	int ret;

	*buffer = NULL;
	ret = castport_context_take_frame(ctx, flags, frame, &fb);
	if (ret || !fb)
		return ret;

	exported = castport_fb_export(fb, 0);
	drm_framebuffer_put(fb);
	if (IS_ERR(exported)) {
		castport_context_put_back(ctx, frame->number);
		return PTR_ERR(exported);
	}
	*buffer = exported;
	return 0;
}
EXPORT_SYMBOL_GPL(castport_acquire_frame);

/**
 * castport_release_frame() - finish reading a frame, as CASTPORT_IOCTL_RELEASE does
 * @ctx: the context
 * @number: the frame's number
 *
 * Return: the same results as the ioctl.
 */
int castport_release_frame(struct castport_context *ctx, u64 number)
{
	return castport_context_release(ctx, number);
}
EXPORT_SYMBOL_GPL(castport_release_frame);

/**
 * castport_chunk_complete() - log and queue a chunk, as CASTPORT_IOCTL_CHUNK_COMPLETE does
 * @ctx: the context
 * @info: the step
 * @private_data: for the user-mode driver
 * @private_size: at most the size that query_caps reported
 *
 * Return: the same results as the ioctl. -ENOMEM and -EINVAL lose every queued
 * chunk.
 */
int castport_chunk_complete(struct castport_context *ctx, const struct castport_chunk_info *info,
			    const void *private_data, u32 private_size)
{
	struct castport_chunk chunk = { .info = *info, .private_size = private_size };

	if (private_size && private_size <= sizeof(chunk.private_data))
		memcpy(chunk.private_data, private_data, private_size);
	return castport_context_queue_chunk(ctx, &chunk);
}
EXPORT_SYMBOL_GPL(castport_chunk_complete);

/**
 * castport_report_chunk_info() - log a chunk and queue nothing (DxgkCbReportChunkInfo)
 * @ctx: the context
 * @info: the step
 *
 * Return: 0, -EINVAL, or -ENODEV once the context is revoked.
 */
int castport_report_chunk_info(struct castport_context *ctx, const struct castport_chunk_info *info)
{
	struct castport_statistic statistic = { .type = CASTPORT_STAT_CHUNK, .chunk = *info };

	return castport_context_report(ctx, &statistic);
}
EXPORT_SYMBOL_GPL(castport_report_chunk_info);

/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The miniport interface: how an encoder in the kernel, such as a set-top
 * chip's, takes part in the sessions of a Castport device. It needs
 * CONFIG_DRM_CASTPORT_MINIPORT.
 */
#ifndef CASTPORT_MINIPORT_H
#define CASTPORT_MINIPORT_H

#include "uapi/castport.h"

#define CASTPORT_MINIPORT_VERSION	1

/* A handle, valid from the call of create_context until destroy_context returns. */
struct castport_context;
struct dma_buf;

/**
 * struct castport_miniport_caps - what a miniport can do
 * @max_chunk_private_size: at most CASTPORT_MAX_CHUNK_PRIVATE
 * @flags: CASTPORT_CAP_*
 */
struct castport_miniport_caps {
	u32 max_chunk_private_size;
	u32 flags;
};

/**
 * struct castport_miniport_ops - a miniport; all but @query_caps are optional
 * @version: CASTPORT_MINIPORT_VERSION
 * @query_caps: called once, on registration
 * @create_context: allocates everything that a session needs, and may set @priv, which the
 *	calls below receive in place of @data; an error fails the open
 * @destroy_context: frees the session's resources, and stops every interrupt and thread
 *	that uses the handle; all messages have completed, and no other call runs or follows
 * @private_io: handles CASTPORT_IOCTL_PRIVATE in kernel memory; @out_size is the size of
 *	@out, and is set to the reply's size; it must not wait for the user-mode driver
 * @new_frame: a frame can be acquired; this delays the commit, so it must be brief
 *
 * All operations may sleep. @create_context, @destroy_context and @private_io
 * never overlap. Those three must not add or remove a misc device, because the
 * control node is opened under the misc devices' lock.
 */
struct castport_miniport_ops {
	u32 version;
	int (*query_caps)(void *data, struct castport_miniport_caps *caps);
	int (*create_context)(void *data, struct castport_context *ctx, void **priv);
	void (*destroy_context)(void *priv);
	int (*private_io)(void *priv, const void *in, u32 in_size, void *out, u32 *out_size);
	void (*new_frame)(void *priv, u64 number);
};

int castport_register_miniport(unsigned int index, const struct castport_miniport_ops *ops,
			       void *data);
void castport_unregister_miniport(unsigned int index);

int castport_send_message(struct castport_context *ctx, const void *data, u32 size, u32 reply_room,
			  void (*done)(void *cookie, int status, const void *reply, u32 reply_size),
			  void *cookie);
int castport_acquire_frame(struct castport_context *ctx, u32 flags, struct castport_frame *frame,
			   struct dma_buf **buffer);

/* These may be called in interrupt context. */
int castport_release_frame(struct castport_context *ctx, u64 number);
int castport_chunk_complete(struct castport_context *ctx, const struct castport_chunk_info *info,
			    const void *private_data, u32 private_size);
int castport_report_chunk_info(struct castport_context *ctx,
			       const struct castport_chunk_info *info);

#endif

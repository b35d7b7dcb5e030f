// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The chunk queue, from the encoder to the sender. */

#include "internal.h"

bool castport_chunk_id_valid_locked(const struct castport_context *ctx, __u64 id)
{
	return CASTPORT_CHUNK_FRAME(id) && CASTPORT_CHUNK_FRAME(id) <= ctx->frames.last;
}

bool castport_chunk_info_valid_locked(const struct castport_context *ctx,
				      const struct castport_chunk_info *info)
{
	switch (info->type) {
	case CASTPORT_CHUNK_COLOR_CONVERT_COMPLETE:
	case CASTPORT_CHUNK_ENCODE_COMPLETE:
	case CASTPORT_CHUNK_FRAME_START:
	case CASTPORT_CHUNK_FRAME_DROPPED:
	case CASTPORT_CHUNK_DRIVER_DEFINED_1:
	case CASTPORT_CHUNK_DRIVER_DEFINED_2:
		return castport_chunk_id_valid_locked(ctx, info->id);
	default:
		return false;
	}
}

static int push_chunk_locked(struct castport_context *ctx, const struct castport_chunk *chunk)
{
	struct castport_chunks *chunks = &ctx->chunks;
	__u32 depth = ctx->info.chunk_queue_depth;
	struct castport_chunk *slot;

	if (chunk->pad || chunk->private_size > ctx->info.max_chunk_private_size ||
	    !castport_chunk_info_valid_locked(ctx, &chunk->info))
		return -EINVAL;

	castport_log_chunk_locked(ctx, &chunk->info);
	if (chunks->count == depth)
		return -ENOMEM;

	slot = &chunks->ring[(chunks->head + chunks->count++) % depth];
	*slot = *chunk;
	/* A record's size is rounded up, so the reader sees some of the unused bytes. */
	for (__u32 i = chunk->private_size; i < CASTPORT_MAX_CHUNK_PRIVATE; i++)
		slot->private_data[i] = 0;
	return 0;
}

static void reset_locked(struct castport_context *ctx, int cause)
{
	castport_log_code_locked(ctx, CASTPORT_STAT_CHUNK_RESET, ctx->chunks.count, cause);
	ctx->chunks.count = 0;
	ctx->chunks.generation++;
	ctx->chunks.reset = true;
	ctx->frames.all_damaged = true;
}

int castport_context_queue_chunk(struct castport_context *ctx, const struct castport_chunk *chunk)
{
	unsigned long flags = castport_lock(ctx->port);
	int ret = castport_ended_locked(ctx);

	if (!ret) {
		ret = push_chunk_locked(ctx, chunk);
		if (ret)
			reset_locked(ctx, ret);
		castport_wake_locked(ctx, CASTPORT_QUEUE_CHUNKS);
	}
	castport_unlock(ctx->port, flags);
	return ret;
}

/*
 * Only the first peek of a read clears a reset. After that the read has chunks
 * to return, and the reset must be left for the next read.
 */
static int peek(struct castport_context *ctx, bool first, struct castport_chunk *chunk,
		__u64 *generation)
{
	struct castport_chunks *chunks = &ctx->chunks;
	unsigned long flags = castport_lock(ctx->port);
	int ret = castport_ended_locked(ctx);

	if (!ret && chunks->reset) {
		chunks->reset = !first;
		ret = -ECONNRESET;
	} else if (!ret && !chunks->count) {
		ret = -EAGAIN;
	} else if (!ret) {
		*chunk = chunks->ring[chunks->head];
		*generation = chunks->generation;
	}
	castport_unlock(ctx->port, flags);
	return ret;
}

/* Fails if a reset or another reader has removed the chunk since peek(). */
static bool pop(struct castport_context *ctx, __u64 generation, __u32 *left)
{
	struct castport_chunks *chunks = &ctx->chunks;
	unsigned long flags = castport_lock(ctx->port);
	bool popped = generation == chunks->generation;

	if (popped) {
		chunks->head = (chunks->head + 1) % ctx->info.chunk_queue_depth;
		chunks->count--;
		chunks->generation++;
	}
	*left = chunks->count;
	castport_unlock(ctx->port, flags);
	return popped;
}

/* A chunk leaves the queue only after it was copied out, so a bad pointer loses no chunk. */
static int try_read(struct castport_context *ctx, void *data)
{
	struct castport_next_chunks *args = data;
	__u32 filled = 0, size = 0;
	int ret;

	for (;;) {
		struct castport_chunk chunk;
		__u64 generation;

		ret = peek(ctx, !filled, &chunk, &generation);
		if (ret)
			break;

		size = CASTPORT_CHUNK_RECORD_SIZE(chunk.private_size);
		if (size > args->size - filled)
			ret = -EMSGSIZE;
		else
			ret = ctx->port->ops->copy_out(args->buffer_ptr + filled, &chunk, size);
		if (ret)
			break;

		if (pop(ctx, generation, &args->outstanding))
			filled += size;
	}

	if (filled) {
		args->size = filled;
		return 0;
	}
	if (ret == -EMSGSIZE) {
		unsigned long flags = castport_lock(ctx->port);

		args->outstanding = ctx->chunks.count;
		castport_unlock(ctx->port, flags);
		args->size = size;
	}
	return ret;
}

int castport_ioctl_next_chunks(struct castport_context *ctx, struct castport_next_chunks *args)
{
	args->outstanding = 0;
	return castport_context_wait(ctx, CASTPORT_QUEUE_CHUNKS, &args->wait, try_read, args);
}

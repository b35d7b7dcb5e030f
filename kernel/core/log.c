// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The context's log of statistics, which lets a trace be taken without tracefs. */

#include "internal.h"

#define WAKE_RECORDS		(CASTPORT_LOG_RECORDS / 4)

/* Records are copied out in batches of this many, through the stack. */
#define BATCH_RECORDS		8

/* Returns the record's time. */
static __u64 log_locked(struct castport_context *ctx, const struct castport_statistic *statistic)
{
	const struct castport_port_ops *ops = ctx->port->ops;
	struct castport_log *log = &ctx->log;
	struct castport_log_record *record;

	if (log->next - log->first == CASTPORT_LOG_RECORDS) {
		log->first++;
		if (log->lost != ~0U)
			log->lost++;
	}
	record = &log->ring[log->next++ % CASTPORT_LOG_RECORDS];
	record->time_ns = ops->now_ns();
	record->statistic = *statistic;

	if (ops->trace)
		ops->trace(ctx->port, statistic);
	if (log->next - log->first == WAKE_RECORDS)
		castport_wake_locked(ctx, CASTPORT_QUEUE_LOG);
	return record->time_ns;
}

__u64 castport_log_chunk_locked(struct castport_context *ctx,
				const struct castport_chunk_info *info)
{
	struct castport_statistic statistic = { .type = CASTPORT_STAT_CHUNK, .chunk = *info };

	return log_locked(ctx, &statistic);
}

void castport_log_code_locked(struct castport_context *ctx, __u32 type, __u32 code, __s32 value)
{
	struct castport_statistic statistic = { .type = type, .code = code, .value = value };

	log_locked(ctx, &statistic);
}

static bool valid_locked(const struct castport_context *ctx, const struct castport_statistic *stat)
{
	const struct castport_chunk_info *chunk = &stat->chunk;
	bool no_code = !stat->code && !stat->value;
	bool no_step = !chunk->type && !chunk->processing_us && !chunk->rate_kbps;
	bool no_chunk = no_step && !chunk->id && !chunk->size_bytes;

	if (stat->pad)
		return false;

	switch (stat->type) {
	case CASTPORT_STAT_CHUNK:
		return no_code && castport_chunk_info_valid_locked(ctx, chunk);
	case CASTPORT_STAT_CHUNK_SENT:
		return no_code && no_step && castport_chunk_id_valid_locked(ctx, chunk->id);
	case CASTPORT_STAT_REPEAT:
		/* The black picture before the first frame has no number. */
		return no_code && no_step && CASTPORT_CHUNK_FRAME(chunk->id) <= ctx->frames.last;
	case CASTPORT_STAT_EVENT:
		return no_chunk && !stat->value && stat->code <= CASTPORT_EVENT_MONITOR_DEPART;
	case CASTPORT_STAT_STATUS:
		return no_chunk && stat->code <= CASTPORT_STATUS_COMPANION_DRIVER_DISCONNECT;
	default:
		return false;
	}
}

int castport_context_report(struct castport_context *ctx,
			    const struct castport_statistic *statistic)
{
	unsigned long flags = castport_lock(ctx->port);
	int ret = 0;

	if (ctx->revoked)
		ret = -ENODEV;
	else if (!valid_locked(ctx, statistic))
		ret = -EINVAL;
	else
		log_locked(ctx, statistic);
	castport_unlock(ctx->port, flags);
	return ret;
}

/*
 * Call this after the session's last record, so that a reader gets every record
 * before the error.
 */
void castport_log_end(struct castport_context *ctx)
{
	unsigned long flags = castport_lock(ctx->port);

	ctx->log.ended = castport_ended_locked(ctx);
	castport_wake_locked(ctx, CASTPORT_QUEUE_LOG);
	castport_unlock(ctx->port, flags);
}

static int check_log_level(struct castport_context *ctx, void *data)
{
	unsigned long flags = castport_lock(ctx->port);
	int ret = -EAGAIN;

	(void)data;
	if (ctx->log.next - ctx->log.first >= WAKE_RECORDS)
		ret = 0;
	else if (ctx->log.ended)
		ret = ctx->log.ended;
	castport_unlock(ctx->port, flags);
	return ret;
}

/*
 * Copies a batch of records to the caller, after the @copied records that the
 * caller already has. The batch leaves the log only after it was copied, so a
 * bad pointer loses nothing. Returns the number of records, -EFAULT, or -EAGAIN
 * if the batch was overwritten or taken by another reader during the copy.
 */
static int read_batch(struct castport_context *ctx, struct castport_read_log *args, __u32 copied)
{
	struct castport_log_record batch[BATCH_RECORDS];
	struct castport_port *port = ctx->port;
	struct castport_log *log = &ctx->log;
	unsigned long flags = castport_lock(port);
	__u64 first = log->first;
	__u32 count = 0;
	int ret;

	for (; count < BATCH_RECORDS && count < args->count - copied && first + count < log->next;
	     count++)
		batch[count] = log->ring[(first + count) % CASTPORT_LOG_RECORDS];
	castport_unlock(port, flags);

	ret = port->ops->copy_out(args->records_ptr + copied * sizeof(*batch), batch,
				  count * sizeof(*batch));
	if (ret || !count)
		return ret;

	flags = castport_lock(port);
	if (log->first == first) {
		log->first += count;
		args->lost += log->lost;
		log->lost = 0;
		ret = count;
	} else {
		ret = -EAGAIN;
	}
	castport_unlock(port, flags);
	return ret;
}

int castport_ioctl_read_log(struct castport_context *ctx, struct castport_read_log *args)
{
	__u32 copied = 0;
	int waited, ret;

	if (!args->count)
		return -EINVAL;

	args->lost = 0;
	waited = castport_context_wait(ctx, CASTPORT_QUEUE_LOG, &args->wait, check_log_level, NULL);
	if (waited == -EINVAL || waited == -EBADF)
		return waited;

	/* The limit keeps fast writers from holding a reader in this loop. */
	for (__u32 i = 0; i < CASTPORT_LOG_RECORDS / BATCH_RECORDS; i++) {
		ret = read_batch(ctx, args, copied);
		if (ret > 0)
			copied += ret;
		else if (ret != -EAGAIN)
			break;
	}

	if (!copied && ret == -EFAULT)
		return ret;
	if (!copied && waited)
		return waited;
	args->count = copied;
	return 0;
}

// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Copies an ioctl's argument in, calls its handler, and copies the result out. */

#include "internal.h"

union argument {
	struct castport_info info;
	struct castport_status status;
	struct castport_set_state set_state;
	struct castport_private private_io;
	struct castport_set_poll set_poll;
	struct castport_mode_list mode_list;
	struct castport_arrive arrive;
	struct castport_mode mode;
	struct castport_acquire acquire;
	struct castport_release release;
	struct castport_reader reader;
	struct castport_acquire_planes acquire_planes;
	struct castport_chunk chunk;
	struct castport_next_chunks next_chunks;
	struct castport_statistic statistic;
	struct castport_read_log read_log;
	struct castport_next_message next_message;
	struct castport_message message;
};

static unsigned int without_size(unsigned int request)
{
	return request & ~((unsigned int)_IOC_SIZEMASK << _IOC_SIZESHIFT);
}

/* If the request's structure can grow, returns the request with the size that the port knows. */
static unsigned int known_version(unsigned int request)
{
	static const unsigned int growing[] = {
		CASTPORT_IOCTL_SET_POLL,
		CASTPORT_IOCTL_SET_READER,
		CASTPORT_IOCTL_ACQUIRE_PLANES,
	};

	for (size_t i = 0; i < sizeof(growing) / sizeof(*growing); i++)
		if (without_size(request) == without_size(growing[i]))
			return growing[i];
	return request;
}

/* Checks the part of a newer caller's structure that the port does not know. */
static int check_zeroes(const struct castport_port_ops *ops, __u64 address, size_t size)
{
	__u8 bytes[64];

	for (size_t done = 0; done < size; done += sizeof(bytes)) {
		size_t count = size - done < sizeof(bytes) ? size - done : sizeof(bytes);

		if (ops->copy_in(bytes, address + done, count))
			return -EFAULT;
		for (size_t i = 0; i < count; i++)
			if (bytes[i])
				return -E2BIG;
	}
	return 0;
}

/* The whole request number must match, so that its size and direction can be trusted. */
static bool is_known(unsigned int request)
{
	switch (request) {
	case CASTPORT_IOCTL_GET_INFO:
	case CASTPORT_IOCTL_GET_STATUS:
	case CASTPORT_IOCTL_SET_STATE:
	case CASTPORT_IOCTL_PRIVATE:
	case CASTPORT_IOCTL_SET_POLL:
	case CASTPORT_IOCTL_FIT_MODES:
	case CASTPORT_IOCTL_GET_MODES:
	case CASTPORT_IOCTL_ARRIVE:
	case CASTPORT_IOCTL_DEPART:
	case CASTPORT_IOCTL_SET_TARGET:
	case CASTPORT_IOCTL_ACQUIRE:
	case CASTPORT_IOCTL_RELEASE:
	case CASTPORT_IOCTL_SET_READER:
	case CASTPORT_IOCTL_ACQUIRE_PLANES:
	case CASTPORT_IOCTL_CHUNK_COMPLETE:
	case CASTPORT_IOCTL_NEXT_CHUNKS:
	case CASTPORT_IOCTL_REPORT:
	case CASTPORT_IOCTL_READ_LOG:
	case CASTPORT_IOCTL_NEXT_MESSAGE:
	case CASTPORT_IOCTL_REPLY:
		return true;
	default:
		return false;
	}
}

static bool is_revoked(struct castport_context *ctx)
{
	unsigned long flags = castport_lock(ctx->port);
	bool revoked = ctx->revoked;

	castport_unlock(ctx->port, flags);
	return revoked;
}

static int dispatch(struct castport_context *ctx, unsigned int request, union argument *arg,
		    __u64 address)
{
	switch (request) {
	case CASTPORT_IOCTL_GET_INFO:
		arg->info = ctx->info;
		return 0;
	case CASTPORT_IOCTL_GET_STATUS:
		castport_port_status(ctx->port, &arg->status);
		return 0;
	case CASTPORT_IOCTL_SET_STATE:
		return castport_ioctl_set_state(ctx, &arg->set_state);
	case CASTPORT_IOCTL_PRIVATE:
		return castport_ioctl_private(ctx, &arg->private_io);
	case CASTPORT_IOCTL_SET_POLL:
		return castport_ioctl_set_poll(ctx, &arg->set_poll);
	case CASTPORT_IOCTL_FIT_MODES:
		return castport_ioctl_fit_modes(ctx, &arg->mode_list);
	case CASTPORT_IOCTL_GET_MODES:
		return castport_ioctl_get_modes(ctx, &arg->mode_list);
	case CASTPORT_IOCTL_ARRIVE:
		return castport_ioctl_arrive(ctx, &arg->arrive);
	case CASTPORT_IOCTL_DEPART:
		return castport_ioctl_depart(ctx);
	case CASTPORT_IOCTL_SET_TARGET:
		return castport_ioctl_set_target(ctx, &arg->mode);
	case CASTPORT_IOCTL_ACQUIRE:
		return castport_ioctl_acquire(ctx, &arg->acquire, address);
	case CASTPORT_IOCTL_RELEASE:
		return castport_context_release(ctx, arg->release.number);
	case CASTPORT_IOCTL_SET_READER:
		return castport_ioctl_set_reader(ctx, &arg->reader);
	case CASTPORT_IOCTL_ACQUIRE_PLANES:
		return castport_ioctl_acquire_planes(ctx, &arg->acquire_planes, address);
	case CASTPORT_IOCTL_CHUNK_COMPLETE:
		return castport_context_queue_chunk(ctx, &arg->chunk);
	case CASTPORT_IOCTL_NEXT_CHUNKS:
		return castport_ioctl_next_chunks(ctx, &arg->next_chunks);
	case CASTPORT_IOCTL_REPORT:
		return castport_context_report(ctx, &arg->statistic);
	case CASTPORT_IOCTL_READ_LOG:
		return castport_ioctl_read_log(ctx, &arg->read_log);
	case CASTPORT_IOCTL_NEXT_MESSAGE:
		return castport_ioctl_next_message(ctx, &arg->next_message);
	case CASTPORT_IOCTL_REPLY:
		return castport_ioctl_reply(ctx, &arg->message);
	default:
		return -ENOTTY;
	}
}

static bool copies_itself_out(unsigned int request)
{
	return request == CASTPORT_IOCTL_ACQUIRE || request == CASTPORT_IOCTL_ACQUIRE_PLANES;
}

int castport_context_ioctl(struct castport_context *ctx, unsigned int given, __u64 argument)
{
	const struct castport_port_ops *ops = ctx->port->ops;
	unsigned int request = known_version(given);
	bool in = _IOC_DIR(request) & _IOC_WRITE;
	bool out = _IOC_DIR(request) & _IOC_READ;
	size_t size = _IOC_SIZE(request);
	union argument arg;
	int ret;

	if (!is_known(request))
		return -ENOTTY;
	if (request != CASTPORT_IOCTL_READ_LOG && is_revoked(ctx))
		return -ENODEV;

	/* No structure has grown yet, so a smaller one is no version of it. */
	if (_IOC_SIZE(given) < size)
		return -EINVAL;
	ret = check_zeroes(ops, argument + size, _IOC_SIZE(given) - size);
	if (ret)
		return ret;

	/* Copying the argument straight back detects read-only memory before a queue is read. */
	if (in && (ops->copy_in(&arg, argument, size) ||
		   (out && ops->copy_out(argument, &arg, size))))
		return -EFAULT;

	ret = dispatch(ctx, request, &arg, argument);
	if (!out || (copies_itself_out(request) && !ret))
		return ret;

	/*
	 * ECANCELED and EMSGSIZE return details in the argument. Other errors leave the
	 * argument unchanged, so that the caller can try again with it.
	 */
	if ((!ret || ret == -ECANCELED || ret == -EMSGSIZE) && ops->copy_out(argument, &arg, size))
		return -EFAULT;
	return ret;
}

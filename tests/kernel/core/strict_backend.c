// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The conformance cases' backend for kernel/core in the strict environment. */
#include <drm_fourcc.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <sys/mman.h>
#include <unistd.h>

#include "strict.h"

struct strict_device strict;

/* Checks that a call into the core has returned with no lock held. */
static int unlocked(int result)
{
	ENFORCE(!locks_held());
	return result;
}

struct castport_screen screen_of(unsigned int buffer, struct castport_mode mode)
{
	return (struct castport_screen){
		.mode = mode,
		.buffer = &strict.buffers[buffer],
		.layout = {
			.buffer_id = buffer + 1,
			.buffer_size = FRAMEBUFFER_SIZE,
			.format = DRM_FORMAT_XRGB8888,
			.width = mode.width,
			.height = mode.height,
			.stride = mode.width * 4,
		},
	};
}

void commit(struct castport_screen screen, const struct castport_rect *rect)
{
	struct castport_damage damage = {};

	if (rect)
		castport_damage_add(&damage, *rect);
	castport_port_show(&strict.port, &screen, false, rect ? &damage : NULL);
	unlocked(0);
}

void modeset(struct castport_screen screen)
{
	castport_port_show(&strict.port, &screen, true, &(struct castport_damage){});
	unlocked(0);
}

void record_completion(void *cookie, int status, const void *reply, __u32 reply_size)
{
	struct completions *done = cookie;

	ENFORCE(!(locks_held() & HOLDS_LOCK));
	done->count++;
	done->status = status;
	done->reply_size = reply_size;
	if (reply_size)
		memcpy(done->reply, reply, reply_size);
}

static int create(unsigned int release_timeout_ms, bool miniport)
{
	struct castport_info limits = {
		.target_id = 1,
		.max_chunk_private_size = CASTPORT_MAX_CHUNK_PRIVATE,
		.chunk_queue_depth = 16,
		.release_timeout_ms = release_timeout_ms,
		.max_width = 4096,
		.max_height = 2160,
		.max_refresh_hz = 60,
	};

	strict = (struct strict_device){ .ops = strict_ops };
	strict.hotplug = eventfd(0, EFD_CLOEXEC | EFD_SEMAPHORE);
	for (size_t i = 0; i < ARRAY_SIZE(strict.buffers); i++) {
		strict.buffers[i].fd = memfd_create("framebuffer", MFD_CLOEXEC);
		if (ftruncate(strict.buffers[i].fd, FRAMEBUFFER_SIZE))
			return -errno;
	}
	castport_port_init(&strict.port, &strict.ops, &limits);
	return 0;
}

static void destroy(void)
{
	commit((struct castport_screen){}, NULL);
	for (size_t i = 0; i < ARRAY_SIZE(strict.buffers); i++) {
		ENFORCE(!strict.buffers[i].references);
		close(strict.buffers[i].fd);
	}
	close(strict.hotplug);
	ENFORCE(!strict.allocations);
}

static int open_port(void **context)
{
	struct castport_context *ctx = calloc(1, sizeof(*ctx));
	int ret = castport_context_create(ctx, &strict.port, &strict.port.limits);

	if (ret) {
		free(ctx);
	} else {
		*context = ctx;
		strict.context = ctx;
	}
	return unlocked(ret);
}

static void close_port(void *context)
{
	castport_context_destroy(context);
	free(context);
	unlocked(0);
}

static int control_port(void *context, unsigned long request, void *argument)
{
	return unlocked(castport_context_ioctl(context, request, (uintptr_t)argument));
}

static int flip_may_finish(struct castport_context *ctx, void *data)
{
	return castport_port_flip_wait_ms(&strict.port) ? -EAGAIN : 0;
}

static int flip(struct castport_screen screen, const struct castport_damage *damage)
{
	struct castport_wait wait = {};

	castport_port_show(&strict.port, &screen, false, damage);
	wait.timeout_ms = castport_port_flip_wait_ms(&strict.port);
	if (wait.timeout_ms)
		strict.ops.wait(NULL, CASTPORT_QUEUE_RELEASE, &wait, flip_may_finish, NULL);
	castport_port_flip_done(&strict.port);
	return unlocked(0);
}

static int show_picture(const struct picture *picture)
{
	struct castport_damage damage = {};

	if (pwrite(strict.buffers[picture->buffer].fd, &picture->colour, 4, 0) != 4)
		return -EIO;
	for (unsigned int i = 0; i < picture->num_damage; i++)
		castport_damage_add(&damage, picture->damage[i]);
	return flip(screen_of(picture->buffer, picture->mode),
		    picture->num_damage ? &damage : NULL);
}

static int power_off(void)
{
	return flip((struct castport_screen){}, NULL);
}

static int wait_hotplug(int timeout_ms)
{
	struct pollfd hotplug = { .fd = strict.hotplug, .events = POLLIN };
	eventfd_t one;

	return poll(&hotplug, 1, timeout_ms) == 1 ? eventfd_read(strict.hotplug, &one) : -ETIMEDOUT;
}

static bool connected(void)
{
	struct castport_status status;

	castport_port_status(&strict.port, &status);
	return unlocked(status.connected);
}

static int send_message(const void *data, __u32 size, __u32 reply_room)
{
	return unlocked(castport_context_send(strict.context, data, size, reply_room,
					      record_completion, &strict.completions));
}

static int get_completions(struct completions *done)
{
	*done = strict.completions;
	return 0;
}

const struct backend backend = {
	/* The first page is never mapped. */
	.bad_address = 0x100,
	.create = create,
	.destroy = destroy,
	.open = open_port,
	.close = close_port,
	.control = control_port,
	.show = show_picture,
	.power_off = power_off,
	.wait_hotplug = wait_hotplug,
	.connected = connected,
	.send_message = send_message,
	.completions = get_completions,
};

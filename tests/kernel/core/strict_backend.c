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
	struct castport_rect all = { 0, 0, mode.width, mode.height };
	struct castport_screen screen = { .mode = mode };

	PRIMARY(screen).buffer = &strict.buffers[buffer];
	PRIMARY(screen).plane = (struct castport_plane){
		.format = DRM_FORMAT_XRGB8888,
		.src = all,
		.dst = all,
		.rotation = CASTPORT_ROTATE_0,
		.alpha = CASTPORT_ALPHA_OPAQUE,
		.num_components = 1,
		.components = { { buffer + 1, FRAMEBUFFER_SIZE, 0, mode.width * 4 } },
	};
	return screen;
}

struct castport_scanout scanout_of(const struct layer *layer)
{
	const struct castport_format *format = castport_format_find(layer->format);
	unsigned int buffer = 2 + 2 * layer->type + layer->buffer;
	struct castport_scanout scanout = {
		.buffer = &strict.buffers[buffer],
		.zpos = layer->zpos,
		.plane = {
			.type = layer->type,
			.format = layer->format,
			.src = layer->src,
			.dst = layer->dst,
			.rotation = layer->rotation,
			.alpha = layer->alpha,
			.blend = layer->blend,
			.color_encoding = layer->color_encoding,
			.color_range = layer->color_range,
			.num_components = format ? format->num_components : 0,
		},
	};
	__u32 offset = 0;

	for (__u32 i = 0; i < scanout.plane.num_components; i++) {
		__u32 stride = (i ? (layer->width + 1) / 2 : layer->width) * format->sample_size[i];

		scanout.plane.components[i] =
			(struct castport_component){ buffer + 1, FRAMEBUFFER_SIZE, offset, stride };
		offset += stride * (i ? (layer->height + 1) / 2 : layer->height);
	}
	return scanout;
}

static void show_screen(struct castport_screen screen, const struct castport_commit *changes)
{
	strict.screen = screen;
	castport_port_show(&strict.port, &screen, changes);
	unlocked(0);
}

void commit(struct castport_screen screen, const struct castport_rect *rect)
{
	struct castport_commit changes = { .planes = CASTPORT_ALL_PLANES, .partial = !!rect };

	if (rect)
		castport_damage_add(&changes.damage[CASTPORT_PLANE_PRIMARY], *rect);
	show_screen(screen, &changes);
}

void modeset(struct castport_screen screen)
{
	struct castport_commit changes = {
		.modeset = true, .planes = CASTPORT_ALL_PLANES, .partial = CASTPORT_ALL_PLANES,
	};

	show_screen(screen, &changes);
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

	strict = (struct strict_device){ .ops = strict_ops, .descriptors_left = -1 };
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
	ENFORCE(!strict.reserved);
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

static int flip(struct castport_screen screen, struct castport_commit changes)
{
	struct castport_wait wait = {};

	if (!castport_mode_equal(&strict.screen.mode, &screen.mode))
		changes.planes = CASTPORT_ALL_PLANES;
	show_screen(screen, &changes);
	wait.timeout_ms = castport_port_flip_wait_ms(&strict.port);
	if (wait.timeout_ms)
		strict.ops.wait(NULL, CASTPORT_QUEUE_RELEASE, &wait, flip_may_finish, NULL);
	castport_port_flip_done(&strict.port);
	return unlocked(0);
}

static void set_plane(struct castport_commit *changes, __u32 type,
		      const struct castport_rect *damage, unsigned int num_damage)
{
	changes->planes |= 1U << type;
	changes->partial |= !!num_damage << type;
	for (unsigned int i = 0; i < num_damage; i++)
		castport_damage_add(&changes->damage[type], damage[i]);
}

static int show_picture(const struct picture *picture)
{
	struct castport_screen screen = strict.screen;
	struct castport_commit changes = {};

	if (pwrite(strict.buffers[picture->buffer].fd, &picture->colour, 4, 0) != 4)
		return -EIO;
	screen.mode = picture->mode;
	PRIMARY(screen) = PRIMARY(screen_of(picture->buffer, picture->mode));
	set_plane(&changes, CASTPORT_PLANE_PRIMARY, picture->damage, picture->num_damage);
	return flip(screen, changes);
}

static int show_layer(const struct layer *layer, struct castport_screen *screen)
{
	struct castport_scanout *scanout = &screen->planes[layer->type];
	struct castport_plane *plane = &scanout->plane;

	*scanout = layer->format ? scanout_of(layer) : (struct castport_scanout){};
	if (layer->format && (!castport_plane_valid(plane) ||
			      !castport_port_accepts_plane(&strict.port, plane, &screen->mode)))
		return -EINVAL;

	for (__u32 i = 0; i < plane->num_components; i++) {
		struct strict_buffer *buffer = scanout->buffer;
		__u8 mark = layer->mark + i;

		if (pwrite(buffer->fd, &mark, 1, plane->components[i].offset) != 1)
			return -EIO;
	}
	return 0;
}

static int show_planes(const struct scene *scene)
{
	struct castport_commit changes = { .color = scene->color };
	struct castport_screen screen = strict.screen;

	screen.mode = scene->mode;
	if (scene->color) {
		screen.color = *scene->color;
		castport_color_simplify(&screen.color);
		if (!castport_port_accepts_color(&strict.port, &screen.color))
			return unlocked(-EINVAL);
	}
	for (unsigned int i = 0; i < scene->num_layers; i++) {
		const struct layer *layer = &scene->layers[i];
		int ret = show_layer(layer, &screen);

		if (ret)
			return unlocked(ret);
		set_plane(&changes, layer->type, layer->damage, layer->num_damage);
	}
	return flip(screen, changes);
}

static int try_poll(struct castport_context *ctx, void *data)
{
	unsigned long flags = strict.ops.lock(&strict.port);
	bool ready = castport_context_readable_locked(ctx);

	strict.ops.unlock(&strict.port, flags);
	return ready ? 0 : -EAGAIN;
}

static bool readable(void *context, int timeout_ms)
{
	struct castport_wait wait = { .timeout_ms = timeout_ms };

	return !strict.ops.wait(context, POLL_QUEUES, &wait, try_poll, NULL);
}

static int power_off(void)
{
	return flip((struct castport_screen){}, (struct castport_commit){});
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
	.show_planes = show_planes,
	.readable = readable,
	.power_off = power_off,
	.wait_hotplug = wait_hotplug,
	.connected = connected,
	.send_message = send_message,
	.completions = get_completions,
};

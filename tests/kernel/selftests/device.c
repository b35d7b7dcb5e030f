// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The backend for castport.ko. */
#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "device.h"
#include "system.h"

struct kms card = { .fd = -1 };

static struct {
	int watch;
	struct kms_buffer buffers[64];
	unsigned int num_buffers;
	/* What is on the screen, so that show_picture() sets a mode only when it must. */
	struct kms_buffer *pictures[2];
	struct kms_buffer *layers[CASTPORT_MAX_PLANES][2];
	struct castport_mode mode;
} device;

const char *device_missing(void)
{
	const char *missing = NULL;
	struct kms probe;
	int fd;

	if (geteuid())
		return "root";
	if (module_loaded(ENCODER))
		return "the default miniport: unload " ENCODER;
	fd = open(CONTROL_NODE, O_RDWR | O_CLOEXEC);
	if (fd < 0)
		return errno == EBUSY ? "an idle " CONTROL_NODE ": end the session" :
					CONTROL_NODE ": load the castport module";
	close(fd);
	if (kms_open(&probe))
		return "the castport card in /dev/dri";
	if (!drmIsMaster(probe.fd))
		missing = "to be DRM master of the castport card: stop the compositor";
	kms_close(&probe);
	return missing;
}

static struct kms_buffer *new_buffer(void)
{
	return device.num_buffers < ARRAY_SIZE(device.buffers) ?
		&device.buffers[device.num_buffers++] : NULL;
}

struct kms_buffer *buffer_in_format(uint32_t width, uint32_t height, uint32_t format)
{
	struct kms_buffer *buffer = new_buffer();

	CHECK(buffer);
	CHECK_OK(kms_create_in_format(&card, width, height, format, buffer));
	return buffer;
}

struct kms_buffer *dumb_buffer(uint32_t width, uint32_t height)
{
	return buffer_in_format(width, height, DRM_FORMAT_XRGB8888);
}

struct kms_buffer *imported_buffer(uint32_t width, uint32_t height)
{
	struct kms_buffer *buffer = new_buffer();

	CHECK(buffer);
	need_module("vgem");
	CHECK_OK(kms_create_imported(&card, width, height, buffer));
	return buffer;
}

uint32_t plane_id(uint32_t type)
{
	if (type == CASTPORT_PLANE_PRIMARY)
		return card.plane;
	return type == CASTPORT_PLANE_OVERLAY ? card.overlay : card.cursor;
}

static struct drm_mode_rect drm_rect(struct castport_rect rect)
{
	return (struct drm_mode_rect){ rect.x1, rect.y1, rect.x2, rect.y2 };
}

void set_layer(struct kms_request *request, const struct layer *layer, uint32_t fb)
{
	uint32_t plane = plane_id(layer->type);

	kms_set_plane(request, plane, fb, drm_rect(layer->src), drm_rect(layer->dst));
	kms_set_blob(request, plane, "FB_DAMAGE_CLIPS", layer->damage,
		     layer->num_damage * sizeof(*layer->damage));
	kms_set(request, plane, "alpha", layer->alpha);
	kms_set(request, plane, "pixel blend mode", layer->blend);
	if (layer->type == CASTPORT_PLANE_CURSOR)
		return;
	kms_set(request, plane, "rotation", layer->rotation);
	kms_set(request, plane, "zpos", layer->zpos);
	kms_set(request, plane, "COLOR_ENCODING", layer->color_encoding);
	kms_set(request, plane, "COLOR_RANGE", layer->color_range);
}

static void set_color(struct kms_request *request, const struct castport_color *color)
{
	struct drm_color_lut table[CASTPORT_GAMMA_SIZE] = {};

	for (int i = 0; i < CASTPORT_GAMMA_SIZE; i++)
		memcpy(&table[i], color->gamma[i], sizeof(color->gamma[i]));
	kms_set_blob(request, card.crtc, "CTM", color->ctm,
		     color->flags & CASTPORT_COLOR_CTM ? sizeof(color->ctm) : 0);
	kms_set_blob(request, card.crtc, "GAMMA_LUT", table,
		     color->flags & CASTPORT_COLOR_GAMMA ? sizeof(table) : 0);
}

/* The CRTC stays on after its last client has gone, and the properties keep their values. */
static int reset_card(void)
{
	struct kms_request request = kms_begin(&card);

	kms_set(&request, card.crtc, "ACTIVE", 0);
	set_color(&request, &(struct castport_color){});
	for (uint32_t type = 0; type < CASTPORT_MAX_PLANES; type++) {
		struct layer off = hidden(type);

		set_layer(&request, &off, 0);
	}
	return kms_submit(&request, DRM_MODE_ATOMIC_ALLOW_MODESET);
}

drmModeModeInfo drm_mode(struct castport_mode mode)
{
	drmModeModeInfo info;

	CHECK_OK(kms_find_mode(&card, mode.width, mode.height, mode.refresh_hz, &info));
	return info;
}

struct kms_property property(uint32_t object, const char *name)
{
	struct kms_property found;

	check_true(__FILE__, __LINE__, name, !kms_get_property(&card, object, name, &found));
	return found;
}

unsigned int card_index(void)
{
	struct stat node;

	CHECK_OK(fstat(card.fd, &node));
	return minor(node.st_rdev);
}

const char *connector_attribute(const char *name)
{
	drmModeConnector *connector = drmModeGetConnectorCurrent(card.fd, card.connector);
	char path[128];

	CHECK(connector);
	snprintf(path, sizeof(path), "/sys/class/drm/card%u-Virtual-%u/%s", card_index(),
		 connector->connector_type_id, name);
	drmModeFreeConnector(connector);
	return read_text(path);
}

int ask_encoder(const struct castport_test_request *request, void *answer, uint32_t capacity)
{
	struct castport_private call = {
		.in_ptr = (uintptr_t)request,
		.out_ptr = (uintptr_t)answer,
		.in_size = sizeof(*request),
		.out_size = capacity,
	};

	return IOCTL(PRIVATE, &call) ?: (int)call.out_size;
}

struct castport_test_state encoder_state(void)
{
	struct castport_test_request request = { .command = CASTPORT_TEST_GET_STATE };
	struct castport_test_state state;

	CHECK_EQ(ask_encoder(&request, &state, sizeof(state)), sizeof(state));
	return state;
}

int encoder_parameter(const char *name)
{
	char path[128];

	snprintf(path, sizeof(path), "/sys/module/" ENCODER "/parameters/%s", name);
	return atoi(read_text(path));
}

static int create(unsigned int release_timeout_ms, bool miniport)
{
	char timeout[16];

	memset(&device, 0, sizeof(device));
	device.watch = -1;
	snprintf(timeout, sizeof(timeout), "%u", release_timeout_ms);
	change_setting(PARAMETERS "release_timeout_ms", timeout);
	if (miniport)
		need_module_for_case(ENCODER);
	device.watch = kms_watch_hotplug();
	if (device.watch < 0)
		return device.watch;
	return kms_open(&card) ?: reset_card();
}

static void destroy(void)
{
	/* This fails if the case has unbound the device, whose state has then gone too. */
	reset_card();
	while (device.num_buffers)
		kms_destroy_buffer(&card, &device.buffers[--device.num_buffers]);
	kms_close(&card);
	if (device.watch >= 0)
		close(device.watch);
}

/* A descriptor of 0 must not look like no context. */
static int to_fd(void *context)
{
	return (intptr_t)context - 1;
}

static int open_node(void **context)
{
	int fd = open(CONTROL_NODE, O_RDWR | O_CLOEXEC);

	if (fd < 0)
		return -errno;
	*context = (void *)(intptr_t)(fd + 1);
	return 0;
}

static void close_node(void *context)
{
	close(to_fd(context));
}

static int control_node(void *context, unsigned long request, void *argument)
{
	return ioctl(to_fd(context), request, argument) ? -errno : 0;
}

static int show_picture(const struct picture *picture)
{
	struct kms_buffer *buffer = device.pictures[picture->buffer];
	struct castport_mode mode = picture->mode;
	struct kms_update update = {
		.damage = (const struct drm_mode_rect *)picture->damage,
		.num_damage = picture->num_damage,
	};
	drmModeModeInfo info;
	int ret;

	if (!buffer || buffer->width != mode.width || buffer->height != mode.height) {
		buffer = new_buffer();
		ret = buffer ? kms_create_dumb(&card, mode.width, mode.height, buffer) : -ENOMEM;
		if (ret)
			return ret;
		device.pictures[picture->buffer] = buffer;
	}
	if (!same_mode(mode, device.mode)) {
		ret = kms_find_mode(&card, mode.width, mode.height, mode.refresh_hz, &info);
		if (ret)
			return ret;
		update.mode = &info;
		device.mode = mode;
	}
	kms_row(buffer, 0)[0] = picture->colour;
	update.buffer = buffer;
	return kms_commit(&card, &update);
}

static struct kms_buffer *marked_buffer(const struct layer *layer)
{
	struct kms_buffer **slot = &device.layers[layer->type][layer->buffer], *buffer = *slot;

	if (!buffer || buffer->width != layer->width || buffer->height != layer->height ||
	    buffer->format != layer->format) {
		buffer = new_buffer();
		if (!buffer ||
		    kms_create_in_format(&card, layer->width, layer->height, layer->format, buffer))
			return NULL;
		*slot = buffer;
	}
	for (uint32_t i = 0; i < buffer->num_components; i++)
		buffer->pixels[buffer->offsets[i]] = layer->mark + i;
	return buffer;
}

static int show_planes(const struct scene *scene)
{
	struct kms_request request = kms_begin(&card);
	struct castport_mode mode = scene->mode;
	drmModeModeInfo info;
	int ret;

	if (!same_mode(mode, device.mode)) {
		request.error = kms_find_mode(&card, mode.width, mode.height, mode.refresh_hz,
					      &info);
		kms_set_mode(&request, &info);
	}
	for (unsigned int i = 0; i < scene->num_layers; i++) {
		const struct layer *layer = &scene->layers[i];
		struct kms_buffer *buffer = layer->format ? marked_buffer(layer) : NULL;

		if (layer->format && !buffer)
			request.error = -ENOMEM;
		set_layer(&request, layer, buffer ? buffer->fb : 0);
	}
	if (scene->color)
		set_color(&request, scene->color);
	ret = kms_submit(&request, 0);
	if (!ret)
		device.mode = mode;
	return ret;
}

static bool node_readable(void *context, int timeout_ms)
{
	struct pollfd node = { .fd = to_fd(context), .events = POLLIN };

	return poll(&node, 1, timeout_ms) == 1 && (node.revents & POLLIN);
}

static int power_off(void)
{
	device.mode = MODE(0, 0, 0);
	return kms_power_off(&card);
}

static int wait_hotplug(int timeout_ms)
{
	return kms_wait_hotplug(&card, device.watch, timeout_ms);
}

static bool connected(void)
{
	return kms_connected(&card);
}

static int send_message(const void *data, uint32_t size, uint32_t reply_room)
{
	struct castport_test_request request = {
		.command = CASTPORT_TEST_SEND_MESSAGE, .value = reply_room, .size = size,
	};

	memcpy(request.data, data, size);
	return ask_encoder(&request, NULL, 0);
}

static int completions(struct completions *done)
{
	struct castport_test_request request = { .command = CASTPORT_TEST_GET_STATE };
	struct castport_test_state state = {};
	int ret = ask_encoder(&request, &state, sizeof(state));

	/* The module's parameters give everything but the reply, even with no context. */
	done->count = encoder_parameter("completions");
	done->status = encoder_parameter("last_status");
	done->reply_size = state.reply_size;
	memcpy(done->reply, state.reply, sizeof(done->reply));
	return ret < 0 && ret != -EBADF ? ret : 0;
}

const struct backend backend = {
	/* In the first page, which is never mapped. */
	.bad_address = 0x100,
	.create = create,
	.destroy = destroy,
	.open = open_node,
	.close = close_node,
	.control = control_node,
	.show = show_picture,
	.show_planes = show_planes,
	.readable = node_readable,
	.power_off = power_off,
	.wait_hotplug = wait_hotplug,
	.connected = connected,
	.send_message = send_message,
	.completions = completions,
};

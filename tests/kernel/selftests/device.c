// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The backend for castport.ko. */
#include <fcntl.h>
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
	struct kms_buffer buffers[8];
	unsigned int num_buffers;
	/* What is on the screen, so that show_picture() sets a mode only when it must. */
	struct kms_buffer *pictures[2];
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

struct kms_buffer *dumb_buffer(uint32_t width, uint32_t height)
{
	struct kms_buffer *buffer = new_buffer();

	CHECK(buffer);
	CHECK_OK(kms_create_dumb(&card, width, height, buffer));
	return buffer;
}

struct kms_buffer *imported_buffer(uint32_t width, uint32_t height)
{
	struct kms_buffer *buffer = new_buffer();

	CHECK(buffer);
	need_module("vgem");
	CHECK_OK(kms_create_imported(&card, width, height, buffer));
	return buffer;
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
	/* A CRTC stays on after its last client has gone. */
	return kms_open(&card) ?: kms_power_off(&card);
}

static void destroy(void)
{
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
	.power_off = power_off,
	.wait_hotplug = wait_hotplug,
	.connected = connected,
	.send_message = send_message,
	.completions = completions,
};

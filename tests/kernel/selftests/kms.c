// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The card, its connector and its events. Buffers and commits are in kms_commit.c. */
#include <errno.h>
#include <fcntl.h>
#include <linux/netlink.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <time.h>
#include <unistd.h>

#include "kms.h"

#define MAX_CARDS		16
#define MAX_MODES		256
#define KERNEL_UEVENT_GROUP	1

int kms_open_driver(const char *name)
{
	for (int i = 0; i < MAX_CARDS; i++) {
		drmVersion *version;
		char path[32];
		bool found;
		int fd;

		snprintf(path, sizeof(path), DRM_DIR_NAME "/card%d", i);
		fd = open(path, O_RDWR | O_CLOEXEC);
		if (fd < 0)
			continue;
		version = drmGetVersion(fd);
		found = version && !strcmp(version->name, name);
		drmFreeVersion(version);
		if (found)
			return fd;
		close(fd);
	}
	return -ENODEV;
}

static int find_objects(struct kms *kms)
{
	drmModePlaneRes *planes = drmModeGetPlaneResources(kms->fd);
	drmModeRes *resources = drmModeGetResources(kms->fd);

	for (uint32_t i = 0; planes && i < planes->count_planes; i++) {
		struct kms_property type;

		if (kms_get_property(kms, planes->planes[i], "type", &type))
			continue;
		if (type.value == DRM_PLANE_TYPE_PRIMARY)
			kms->plane = planes->planes[i];
		else if (type.value == DRM_PLANE_TYPE_OVERLAY)
			kms->overlay = planes->planes[i];
		else
			kms->cursor = planes->planes[i];
	}
	if (resources && resources->count_crtcs)
		kms->crtc = resources->crtcs[0];
	for (int i = 0; resources && i < resources->count_connectors; i++) {
		drmModeConnector *connector;

		connector = drmModeGetConnectorCurrent(kms->fd, resources->connectors[i]);
		if (connector && connector->connector_type == DRM_MODE_CONNECTOR_WRITEBACK)
			kms->writeback = connector->connector_id;
		else if (connector)
			kms->connector = connector->connector_id;
		drmModeFreeConnector(connector);
	}
	drmModeFreeResources(resources);
	drmModeFreePlaneResources(planes);
	return kms->plane && kms->crtc && kms->connector ? 0 : -ENODEV;
}

int kms_open(struct kms *kms)
{
	int fd = kms_open_driver("castport");
	int ret;

	*kms = (struct kms){ .fd = fd < 0 ? -1 : fd };
	if (fd < 0)
		return fd;
	if (drmSetClientCap(fd, DRM_CLIENT_CAP_ATOMIC, 1) ||
	    drmSetClientCap(fd, DRM_CLIENT_CAP_WRITEBACK_CONNECTORS, 1))
		ret = -errno;
	else
		ret = find_objects(kms);
	if (ret)
		kms_close(kms);
	return ret;
}

void kms_close(struct kms *kms)
{
	if (kms->fd >= 0)
		close(kms->fd);
	kms->fd = -1;
}

bool kms_connected(const struct kms *kms)
{
	drmModeConnector *connector = drmModeGetConnector(kms->fd, kms->connector);
	bool connected = connector && connector->connection == DRM_MODE_CONNECTED;

	drmModeFreeConnector(connector);
	return connected;
}

int kms_modes(const struct kms *kms, drmModeModeInfo *modes, int capacity)
{
	drmModeConnector *connector = drmModeGetConnector(kms->fd, kms->connector);
	int count;

	if (!connector)
		return -errno;
	count = connector->count_modes;
	for (int i = 0; i < count && i < capacity; i++)
		modes[i] = connector->modes[i];
	drmModeFreeConnector(connector);
	return count;
}

int kms_find_mode(const struct kms *kms, int width, int height, int refresh_hz,
		  drmModeModeInfo *mode)
{
	drmModeModeInfo modes[MAX_MODES];
	int count = kms_modes(kms, modes, MAX_MODES);

	for (int i = 0; i < count && i < MAX_MODES; i++) {
		if (modes[i].hdisplay == width && modes[i].vdisplay == height &&
		    (!refresh_hz || (int)modes[i].vrefresh == refresh_hz)) {
			*mode = modes[i];
			return 0;
		}
	}
	return count < 0 ? count : -ENOENT;
}

int kms_preferred_mode(const struct kms *kms, drmModeModeInfo *mode)
{
	drmModeModeInfo modes[MAX_MODES];
	int count = kms_modes(kms, modes, MAX_MODES);

	for (int i = 0; i < count && i < MAX_MODES; i++) {
		if (modes[i].type & DRM_MODE_TYPE_PREFERRED) {
			*mode = modes[i];
			return 0;
		}
	}
	return count < 0 ? count : -ENOENT;
}

int kms_edid(const struct kms *kms, uint8_t *edid, size_t capacity)
{
	struct kms_property property;
	drmModePropertyBlobRes *blob;
	int ret = kms_modes(kms, NULL, 0);

	if (ret >= 0)
		ret = kms_get_property(kms, kms->connector, "EDID", &property);
	if (ret || !property.value)
		return ret;
	blob = drmModeGetPropertyBlob(kms->fd, property.value);
	if (!blob)
		return -errno;
	ret = blob->length <= capacity ? (int)blob->length : -EMSGSIZE;
	if (ret > 0)
		memcpy(edid, blob->data, ret);
	drmModeFreePropertyBlob(blob);
	return ret;
}

static void describe(const drmModePropertyRes *info, uint64_t value, struct kms_property *property)
{
	*property = (struct kms_property){
		.id = info->prop_id, .flags = info->flags, .value = value,
	};
	for (int i = 0; (info->flags & DRM_MODE_PROP_ENUM) && i < info->count_enums; i++) {
		if (info->enums[i].value == value)
			memcpy(property->text, info->enums[i].name, sizeof(property->text));
	}
}

int kms_get_property(const struct kms *kms, uint32_t object, const char *name,
		     struct kms_property *property)
{
	drmModeObjectProperties *all;
	int ret = -ENOENT;

	all = drmModeObjectGetProperties(kms->fd, object, DRM_MODE_OBJECT_ANY);
	if (!all)
		return errno ? -errno : -ENOMEM;
	for (uint32_t i = 0; ret && i < all->count_props; i++) {
		drmModePropertyRes *info = drmModeGetProperty(kms->fd, all->props[i]);

		if (info && !strcmp(info->name, name)) {
			describe(info, all->prop_values[i], property);
			ret = 0;
		}
		drmModeFreeProperty(info);
	}
	drmModeFreeObjectProperties(all);
	return ret;
}

static int64_t now_ms(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * 1000LL + now.tv_nsec / 1000000;
}

static int wait_readable(int fd, int64_t deadline_ms)
{
	struct pollfd entry = { .fd = fd, .events = POLLIN };
	int ret;

	do {
		int64_t left_ms = deadline_ms - now_ms();

		ret = poll(&entry, 1, left_ms > 0 ? left_ms : 0);
	} while (ret < 0 && errno == EINTR);
	if (ret < 0)
		return -errno;
	return ret ? 0 : -ETIMEDOUT;
}

int kms_request_vblank(const struct kms *kms, uint32_t count)
{
	drmVBlank vblank = {
		.request = { .type = DRM_VBLANK_RELATIVE | DRM_VBLANK_EVENT, .sequence = count },
	};

	return drmWaitVBlank(kms->fd, &vblank) ? -errno : 0;
}

int kms_wait_event(const struct kms *kms, int timeout_ms, struct kms_event *event)
{
	int ret = wait_readable(kms->fd, now_ms() + timeout_ms);
	struct drm_event_vblank vblank;

	if (ret)
		return ret;
	/* Flips and vblanks share this layout; drmHandleEvent() would take all that are queued. */
	if (read(kms->fd, &vblank, sizeof(vblank)) != sizeof(vblank))
		return -EIO;
	if (event) {
		event->sequence = vblank.sequence;
		event->time_us = vblank.tv_sec * 1000000ULL + vblank.tv_usec;
	}
	return 0;
}

int kms_watch_hotplug(void)
{
	struct sockaddr_nl address = { .nl_family = AF_NETLINK, .nl_groups = KERNEL_UEVENT_GROUP };
	int fd = socket(AF_NETLINK, SOCK_DGRAM | SOCK_CLOEXEC, NETLINK_KOBJECT_UEVENT);
	int ret;

	if (fd < 0)
		return -errno;
	if (!bind(fd, (struct sockaddr *)&address, sizeof(address)))
		return fd;
	ret = -errno;
	close(fd);
	return ret;
}

/* A uevent is a sequence of NUL-terminated KEY=VALUE fields. */
static bool has_field(const char *uevent, size_t size, const char *field)
{
	for (const char *at = uevent; at < uevent + size; at += strlen(at) + 1) {
		if (!strcmp(at, field))
			return true;
	}
	return false;
}

int kms_wait_hotplug(const struct kms *kms, int watch, int timeout_ms)
{
	int64_t deadline_ms = now_ms() + timeout_ms;
	char uevent[4096], card[32];
	struct stat node;

	if (fstat(kms->fd, &node))
		return -errno;
	snprintf(card, sizeof(card), "MINOR=%u", minor(node.st_rdev));
	for (;;) {
		int ret = wait_readable(watch, deadline_ms);
		ssize_t size;

		if (ret)
			return ret;
		size = recv(watch, uevent, sizeof(uevent) - 1, 0);
		if (size < 0)
			return -errno;
		uevent[size] = '\0';
		if (has_field(uevent, size, "SUBSYSTEM=drm") && has_field(uevent, size, card) &&
		    has_field(uevent, size, "HOTPLUG=1"))
			return 0;
	}
}

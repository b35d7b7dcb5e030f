// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Framebuffers, and the commits that show them. */
#include <drm_fourcc.h>
#include <errno.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include "kms.h"

/* Allocates on @fd and maps there, as the device that draws would. */
static int allocate(int fd, uint32_t width, uint32_t height, struct kms_buffer *buffer)
{
	struct drm_mode_create_dumb create = { .width = width, .height = height, .bpp = 32 };
	struct drm_mode_map_dumb map = {};
	void *pixels;

	if (drmIoctl(fd, DRM_IOCTL_MODE_CREATE_DUMB, &create))
		return -errno;
	buffer->handle = create.handle;
	buffer->stride = create.pitch;
	buffer->size = create.size;
	map.handle = create.handle;
	if (drmIoctl(fd, DRM_IOCTL_MODE_MAP_DUMB, &map))
		return -errno;
	pixels = mmap(NULL, create.size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, map.offset);
	if (pixels == MAP_FAILED)
		return -errno;
	buffer->pixels = pixels;
	return 0;
}

/* Creates the framebuffer if @ret is 0, and otherwise frees the buffer. */
static int finish_buffer(const struct kms *kms, struct kms_buffer *buffer, int ret)
{
	uint32_t handles[4] = { buffer->handle }, strides[4] = { buffer->stride }, offsets[4] = {};

	if (!ret)
		ret = drmModeAddFB2(kms->fd, buffer->width, buffer->height, DRM_FORMAT_XRGB8888,
				    handles, strides, offsets, &buffer->fb, 0);
	if (ret)
		kms_destroy_buffer(kms, buffer);
	return ret;
}

int kms_create_dumb(const struct kms *kms, uint32_t width, uint32_t height,
		    struct kms_buffer *buffer)
{
	*buffer = (struct kms_buffer){ .width = width, .height = height, .dmabuf = -1 };
	return finish_buffer(kms, buffer, allocate(kms->fd, width, height, buffer));
}

int kms_create_imported(const struct kms *kms, uint32_t width, uint32_t height,
			struct kms_buffer *buffer)
{
	int vgem = kms_open_driver("vgem");
	int ret;

	*buffer = (struct kms_buffer){ .width = width, .height = height, .dmabuf = -1 };
	if (vgem < 0)
		return vgem;
	/* Pad the rows as GPUs do, so that a reader that ignores the stride fails. */
	ret = allocate(vgem, width + 16, height, buffer);
	if (!ret && drmPrimeHandleToFD(vgem, buffer->handle, DRM_CLOEXEC | DRM_RDWR,
				       &buffer->dmabuf))
		ret = -errno;
	close(vgem);
	buffer->handle = 0;
	if (!ret && drmPrimeFDToHandle(kms->fd, buffer->dmabuf, &buffer->handle))
		ret = -errno;
	return finish_buffer(kms, buffer, ret);
}

void kms_destroy_buffer(const struct kms *kms, struct kms_buffer *buffer)
{
	if (buffer->fb)
		drmModeRmFB(kms->fd, buffer->fb);
	if (buffer->pixels)
		munmap(buffer->pixels, buffer->size);
	if (buffer->handle)
		drmCloseBufferHandle(kms->fd, buffer->handle);
	/* A zeroed buffer owns nothing. */
	if (buffer->width && buffer->dmabuf >= 0)
		close(buffer->dmabuf);
	*buffer = (struct kms_buffer){ .dmabuf = -1 };
}

/* An atomic request that keeps its first error for submit(). */
struct request {
	const struct kms *kms;
	drmModeAtomicReq *atomic;
	uint32_t blobs[2];
	int num_blobs;
	int error;
};

static void set(struct request *request, uint32_t object, const char *name, uint64_t value)
{
	struct kms_property property;

	if (!request->error)
		request->error = kms_get_property(request->kms, object, name, &property);
	if (!request->error &&
	    drmModeAtomicAddProperty(request->atomic, object, property.id, value) < 0)
		request->error = -ENOMEM;
}

static void set_blob(struct request *request, uint32_t object, const char *name,
		     const void *data, size_t size)
{
	uint32_t blob;

	if (!request->error)
		request->error = drmModeCreatePropertyBlob(request->kms->fd, data, size, &blob);
	if (request->error)
		return;
	request->blobs[request->num_blobs++] = blob;
	set(request, object, name, blob);
}

static int submit(struct request *request, uint32_t flags)
{
	int ret = request->error;

	if (!ret)
		ret = drmModeAtomicCommit(request->kms->fd, request->atomic, flags, NULL);
	while (request->num_blobs)
		drmModeDestroyPropertyBlob(request->kms->fd, request->blobs[--request->num_blobs]);
	drmModeAtomicFree(request->atomic);
	return ret;
}

static void set_plane(struct request *request, const struct kms_update *update,
		      const drmModeModeInfo *mode)
{
	const struct kms_buffer *buffer = update->buffer;
	uint32_t plane = request->kms->plane;

	set(request, plane, "FB_ID", buffer ? buffer->fb : 0);
	set(request, plane, "CRTC_ID", buffer ? request->kms->crtc : 0);
	if (!buffer)
		return;
	set(request, plane, "SRC_X", 0);
	set(request, plane, "SRC_Y", 0);
	set(request, plane, "SRC_W", (uint64_t)buffer->width << 16);
	set(request, plane, "SRC_H", (uint64_t)buffer->height << 16);
	set(request, plane, "CRTC_X", 0);
	set(request, plane, "CRTC_Y", 0);
	set(request, plane, "CRTC_W", mode->hdisplay);
	set(request, plane, "CRTC_H", mode->vdisplay);
	set(request, plane, "rotation", update->rotation ?: DRM_MODE_ROTATE_0);
	if (update->num_damage)
		set_blob(request, plane, "FB_DAMAGE_CLIPS", update->damage,
			 update->num_damage * sizeof(*update->damage));
}

int kms_commit(const struct kms *kms, const struct kms_update *update)
{
	struct request request = { .kms = kms, .atomic = drmModeAtomicAlloc() };
	struct kms_property scaling = {};
	uint32_t flags = update->flags;
	drmModeModeInfo mode = {};

	if (update->mode) {
		mode = *update->mode;
		flags |= DRM_MODE_ATOMIC_ALLOW_MODESET;
		set(&request, kms->connector, "CRTC_ID", kms->crtc);
		set(&request, kms->crtc, "ACTIVE", 1);
		set_blob(&request, kms->crtc, "MODE_ID", &mode, sizeof(mode));
	} else {
		drmModeCrtc *crtc = drmModeGetCrtc(kms->fd, kms->crtc);

		if (crtc)
			mode = crtc->mode;
		drmModeFreeCrtc(crtc);
	}
	/* A plain flip leaves the connector out of the commit. */
	kms_get_property(kms, kms->connector, "scaling mode", &scaling);
	if (scaling.value != update->scaling) {
		flags |= DRM_MODE_ATOMIC_ALLOW_MODESET;
		set(&request, kms->connector, "scaling mode", update->scaling);
	}
	set_plane(&request, update, &mode);
	if (update->capture) {
		set(&request, kms->writeback, "CRTC_ID", kms->crtc);
		set(&request, kms->writeback, "WRITEBACK_FB_ID", update->capture->fb);
		set(&request, kms->writeback, "WRITEBACK_OUT_FENCE_PTR",
		    (uintptr_t)update->capture_fence);
	}
	return submit(&request, flags);
}

int kms_power_off(const struct kms *kms)
{
	struct request request = { .kms = kms, .atomic = drmModeAtomicAlloc() };

	set(&request, kms->crtc, "ACTIVE", 0);
	return submit(&request, DRM_MODE_ATOMIC_ALLOW_MODESET);
}

int kms_dirty(const struct kms *kms, const struct kms_buffer *buffer,
	      const struct drm_mode_rect *damage, uint32_t num_damage)
{
	drmModeClip clips[DRM_MODE_FB_DIRTY_MAX_CLIPS];

	if (num_damage > DRM_MODE_FB_DIRTY_MAX_CLIPS)
		return -EINVAL;
	for (uint32_t i = 0; i < num_damage; i++) {
		drmModeClip clip = { damage[i].x1, damage[i].y1, damage[i].x2, damage[i].y2 };

		clips[i] = clip;
	}
	return drmModeDirtyFB(kms->fd, buffer->fb, num_damage ? clips : NULL, num_damage);
}

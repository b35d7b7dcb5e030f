// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Framebuffers, and the commits that show them. */
#include <drm_fourcc.h>
#include <errno.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include "kms.h"

/* Allocates on @fd and maps there, as the device that draws would. */
static int allocate(int fd, uint32_t width, uint32_t height, uint32_t bpp,
		    struct kms_buffer *buffer)
{
	struct drm_mode_create_dumb create = { .width = width, .height = height, .bpp = bpp };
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
	uint32_t handles[4] = {}, strides[4] = {};

	for (uint32_t i = 0; i < buffer->num_components; i++) {
		handles[i] = buffer->handle;
		strides[i] = buffer->stride;
	}
	if (!ret)
		ret = drmModeAddFB2(kms->fd, buffer->width, buffer->height, buffer->format,
				    handles, strides, buffer->offsets, &buffer->fb, 0);
	if (ret)
		kms_destroy_buffer(kms, buffer);
	return ret;
}

static struct kms_buffer unallocated(uint32_t width, uint32_t height, uint32_t format)
{
	return (struct kms_buffer){
		.width = width,
		.height = height,
		.dmabuf = -1,
		.format = format,
		.num_components = format == DRM_FORMAT_YUV420 ? 3 : 1 + (format == DRM_FORMAT_NV12),
	};
}

int kms_create_in_format(const struct kms *kms, uint32_t width, uint32_t height, uint32_t format,
			 struct kms_buffer *buffer)
{
	uint32_t chroma_rows = (height + 1) / 2, bpp = format == DRM_FORMAT_RGB565 ? 16 : 32;
	int ret;

	*buffer = unallocated(width, height, format);
	if (buffer->num_components > 1) {
		bpp = 8;
		width += width % 2;
	}
	ret = allocate(kms->fd, width, height + (buffer->num_components - 1) * chroma_rows, bpp,
		       buffer);
	for (uint32_t i = 1; i < buffer->num_components; i++)
		buffer->offsets[i] = (height + (i - 1) * chroma_rows) * buffer->stride;
	return finish_buffer(kms, buffer, ret);
}

int kms_create_dumb(const struct kms *kms, uint32_t width, uint32_t height,
		    struct kms_buffer *buffer)
{
	return kms_create_in_format(kms, width, height, DRM_FORMAT_XRGB8888, buffer);
}

int kms_create_imported(const struct kms *kms, uint32_t width, uint32_t height,
			struct kms_buffer *buffer)
{
	int vgem = kms_open_driver("vgem");
	int ret;

	*buffer = unallocated(width, height, DRM_FORMAT_XRGB8888);
	if (vgem < 0)
		return vgem;
	/* Pad the rows as GPUs do, so that a reader that ignores the stride fails. */
	ret = allocate(vgem, width + 16, height, 32, buffer);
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

struct kms_request kms_begin(const struct kms *kms)
{
	return (struct kms_request){ .kms = kms, .atomic = drmModeAtomicAlloc() };
}

void kms_set(struct kms_request *request, uint32_t object, const char *name, uint64_t value)
{
	struct kms_property property;

	if (!request->error)
		request->error = kms_get_property(request->kms, object, name, &property);
	if (!request->error &&
	    drmModeAtomicAddProperty(request->atomic, object, property.id, value) < 0)
		request->error = -ENOMEM;
}

void kms_set_blob(struct kms_request *request, uint32_t object, const char *name,
		  const void *data, size_t size)
{
	uint32_t blob = 0;

	if (!request->error && size)
		request->error = drmModeCreatePropertyBlob(request->kms->fd, data, size, &blob);
	if (request->error)
		return;
	if (blob)
		request->blobs[request->num_blobs++] = blob;
	kms_set(request, object, name, blob);
}

void kms_set_mode(struct kms_request *request, const drmModeModeInfo *mode)
{
	const struct kms *kms = request->kms;

	request->flags |= DRM_MODE_ATOMIC_ALLOW_MODESET;
	kms_set(request, kms->connector, "CRTC_ID", kms->crtc);
	kms_set(request, kms->crtc, "ACTIVE", 1);
	kms_set_blob(request, kms->crtc, "MODE_ID", mode, sizeof(*mode));
}

void kms_set_plane(struct kms_request *request, uint32_t plane, uint32_t fb,
		   struct drm_mode_rect src, struct drm_mode_rect dst)
{
	kms_set(request, plane, "FB_ID", fb);
	kms_set(request, plane, "CRTC_ID", fb ? request->kms->crtc : 0);
	if (!fb)
		return;
	kms_set(request, plane, "SRC_X", (uint64_t)src.x1 << 16);
	kms_set(request, plane, "SRC_Y", (uint64_t)src.y1 << 16);
	kms_set(request, plane, "SRC_W", (uint64_t)(src.x2 - src.x1) << 16);
	kms_set(request, plane, "SRC_H", (uint64_t)(src.y2 - src.y1) << 16);
	kms_set(request, plane, "CRTC_X", dst.x1);
	kms_set(request, plane, "CRTC_Y", dst.y1);
	kms_set(request, plane, "CRTC_W", (int64_t)dst.x2 - dst.x1);
	kms_set(request, plane, "CRTC_H", (int64_t)dst.y2 - dst.y1);
}

void kms_set_capture(struct kms_request *request, const struct kms_buffer *capture, int *fence)
{
	const struct kms *kms = request->kms;

	kms_set(request, kms->writeback, "CRTC_ID", kms->crtc);
	kms_set(request, kms->writeback, "WRITEBACK_FB_ID", capture->fb);
	kms_set(request, kms->writeback, "WRITEBACK_OUT_FENCE_PTR", (uintptr_t)fence);
}

int kms_submit(struct kms_request *request, uint32_t flags)
{
	int fd = request->kms->fd, ret = request->error;

	if (!ret)
		ret = drmModeAtomicCommit(fd, request->atomic, request->flags | flags, NULL);
	while (request->num_blobs)
		drmModeDestroyPropertyBlob(fd, request->blobs[--request->num_blobs]);
	drmModeAtomicFree(request->atomic);
	return ret;
}

static void set_primary(struct kms_request *request, const struct kms_update *update,
			const drmModeModeInfo *mode)
{
	struct drm_mode_rect src = {}, dst = { 0, 0, mode->hdisplay, mode->vdisplay };
	const struct kms_buffer *buffer = update->buffer;
	uint32_t plane = request->kms->plane;

	if (!buffer) {
		kms_set_plane(request, plane, 0, src, dst);
		return;
	}
	src.x2 = buffer->width;
	src.y2 = buffer->height;
	kms_set_plane(request, plane, buffer->fb, src, dst);
	kms_set(request, plane, "rotation", update->rotation ?: DRM_MODE_ROTATE_0);
	if (update->num_damage)
		kms_set_blob(request, plane, "FB_DAMAGE_CLIPS", update->damage,
			     update->num_damage * sizeof(*update->damage));
}

int kms_commit(const struct kms *kms, const struct kms_update *update)
{
	struct kms_request request = kms_begin(kms);
	struct kms_property scaling = {};
	drmModeModeInfo mode = {};

	if (update->mode) {
		mode = *update->mode;
		kms_set_mode(&request, &mode);
	} else {
		drmModeCrtc *crtc = drmModeGetCrtc(kms->fd, kms->crtc);

		if (crtc)
			mode = crtc->mode;
		drmModeFreeCrtc(crtc);
	}
	/* A plain flip leaves the connector out of the commit. */
	kms_get_property(kms, kms->connector, "scaling mode", &scaling);
	if (scaling.value != update->scaling) {
		request.flags |= DRM_MODE_ATOMIC_ALLOW_MODESET;
		kms_set(&request, kms->connector, "scaling mode", update->scaling);
	}
	set_primary(&request, update, &mode);
	if (update->capture)
		kms_set_capture(&request, update->capture, update->capture_fence);
	return kms_submit(&request, update->flags);
}

int kms_power_off(const struct kms *kms)
{
	struct kms_request request = kms_begin(kms);

	kms_set(&request, kms->crtc, "ACTIVE", 0);
	return kms_submit(&request, DRM_MODE_ATOMIC_ALLOW_MODESET);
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

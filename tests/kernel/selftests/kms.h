/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * A small KMS client, which drives the castport card as a compositor would.
 *
 * Unless its comment says otherwise, a function returns 0 or a negative errno.
 */
#ifndef CASTPORT_SELFTESTS_KMS_H
#define CASTPORT_SELFTESTS_KMS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <xf86drm.h>
#include <xf86drmMode.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The open card and the ids of its objects; @plane is the primary, and one that is absent is 0. */
struct kms {
	int fd;
	uint32_t connector;
	uint32_t crtc;
	uint32_t plane;
	uint32_t writeback;
	uint32_t overlay;
	uint32_t cursor;
};

/* Opens the first card of that DRM driver. Returns the descriptor, or -ENODEV. */
int kms_open_driver(const char *name);

/* Opens the castport card. The first process to open it becomes DRM master, and may commit. */
int kms_open(struct kms *kms);
void kms_close(struct kms *kms);

/* These probe the connector, as a compositor does after a hotplug. */
bool kms_connected(const struct kms *kms);
/* Returns the number of modes, of which the first @capacity are stored. */
int kms_modes(const struct kms *kms, drmModeModeInfo *modes, int capacity);
/* A @refresh_hz of 0 matches any. */
int kms_find_mode(const struct kms *kms, int width, int height, int refresh_hz,
		  drmModeModeInfo *mode);
int kms_preferred_mode(const struct kms *kms, drmModeModeInfo *mode);
/* Returns the size of the EDID, or 0 if there is none. */
int kms_edid(const struct kms *kms, uint8_t *edid, size_t capacity);

#define KMS_NAME_SIZE DRM_PROP_NAME_LEN

/* For an enum, @text is the name of @value. */
struct kms_property {
	uint32_t id;
	uint32_t flags;
	uint64_t value;
	char text[KMS_NAME_SIZE];
};

int kms_get_property(const struct kms *kms, uint32_t object, const char *name,
		     struct kms_property *property);

/*
 * A framebuffer, mapped for drawing. @dmabuf is -1 unless it was imported. The
 * components of a YUV format lie at @offsets, and all have the same stride.
 */
struct kms_buffer {
	uint32_t fb;
	uint32_t handle;
	uint32_t width;
	uint32_t height;
	uint32_t stride;
	size_t size;
	uint8_t *pixels;
	int dmabuf;
	uint32_t format;
	uint32_t num_components;
	uint32_t offsets[4];
};

int kms_create_in_format(const struct kms *kms, uint32_t width, uint32_t height, uint32_t format,
			 struct kms_buffer *buffer);
/* These two create XRGB8888. */
int kms_create_dumb(const struct kms *kms, uint32_t width, uint32_t height,
		    struct kms_buffer *buffer);
/* Allocates on vgem, which stands in for a GPU; -ENODEV unless that module is loaded. */
int kms_create_imported(const struct kms *kms, uint32_t width, uint32_t height,
			struct kms_buffer *buffer);
/* Destroying the buffer that is on the screen turns the CRTC off. */
void kms_destroy_buffer(const struct kms *kms, struct kms_buffer *buffer);

static inline uint32_t *kms_row(const struct kms_buffer *buffer, uint32_t y)
{
	return (uint32_t *)(buffer->pixels + (size_t)y * buffer->stride);
}

/* An atomic request, which keeps its first error for kms_submit(). */
struct kms_request {
	const struct kms *kms;
	drmModeAtomicReq *atomic;
	uint32_t blobs[8];
	int num_blobs;
	uint32_t flags;
	int error;
};

struct kms_request kms_begin(const struct kms *kms);
void kms_set(struct kms_request *request, uint32_t object, const char *name, uint64_t value);
/* A @size of 0 removes the blob. */
void kms_set_blob(struct kms_request *request, uint32_t object, const char *name,
		  const void *data, size_t size);
void kms_set_mode(struct kms_request *request, const drmModeModeInfo *mode);
/* Shows @src of the framebuffer at @dst. An @fb of 0 turns the plane off. */
void kms_set_plane(struct kms_request *request, uint32_t plane, uint32_t fb,
		   struct drm_mode_rect src, struct drm_mode_rect dst);
/* The first capture also needs a mode. @fence may be NULL. */
void kms_set_capture(struct kms_request *request, const struct kms_buffer *capture, int *fence);
/* Commits the request and frees it. */
int kms_submit(struct kms_request *request, uint32_t flags);

/**
 * struct kms_update - one atomic commit of the primary plane; every member may be left zero
 * @buffer: must have the mode's size after rotation; NULL turns the plane off
 * @mode: the mode to set; NULL keeps the current mode
 * @damage: what changed; NULL for everything
 * @num_damage: entries in @damage
 * @rotation: DRM_MODE_ROTATE_* | DRM_MODE_REFLECT_*
 * @scaling: DRM_MODE_SCALE_*, for a mode that is not the sink's
 * @capture: a buffer for the writeback connector; the first capture also needs @mode
 * @capture_fence: receives the fence of @capture
 * @flags: KMS_FLIP_EVENT or DRM_MODE_ATOMIC_TEST_ONLY; with neither, it blocks
 */
struct kms_update {
	const struct kms_buffer *buffer;
	const drmModeModeInfo *mode;
	const struct drm_mode_rect *damage;
	uint32_t num_damage;
	uint32_t rotation;
	uint32_t scaling;
	const struct kms_buffer *capture;
	int *capture_fence;
	uint32_t flags;
};

/* Return at once, and complete with an event for kms_wait_event(). */
#define KMS_FLIP_EVENT (DRM_MODE_ATOMIC_NONBLOCK | DRM_MODE_PAGE_FLIP_EVENT)

int kms_commit(const struct kms *kms, const struct kms_update *update);
/* Leaves the CRTC inactive, as DPMS does. A commit with a mode turns it on again. */
int kms_power_off(const struct kms *kms);
/* DIRTYFB: @buffer, which is on the screen, was drawn on. No damage means everything. */
int kms_dirty(const struct kms *kms, const struct kms_buffer *buffer,
	      const struct drm_mode_rect *damage, uint32_t num_damage);

/* A completed flip or a vblank; @time_us is on CLOCK_MONOTONIC. */
struct kms_event {
	uint32_t sequence;
	uint64_t time_us;
};

/* Asks for an event at the @count'th vblank from now. */
int kms_request_vblank(const struct kms *kms, uint32_t count);
/* Returns -ETIMEDOUT if none comes. @event may be NULL. */
int kms_wait_event(const struct kms *kms, int timeout_ms, struct kms_event *event);

/* Returns a socket that collects the kernel's uevents from now on; close() it. */
int kms_watch_hotplug(void);
/* Takes one hotplug uevent of this card from the socket, or gives -ETIMEDOUT. */
int kms_wait_hotplug(const struct kms *kms, int watch, int timeout_ms);

#ifdef __cplusplus
}
#endif

#endif

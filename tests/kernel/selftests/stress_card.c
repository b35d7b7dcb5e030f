// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Random calls on the card, and on the buffers that pass between it and the reader. */
#include <drm_fourcc.h>
#include <fcntl.h>
#include <stdatomic.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <unistd.h>

#include "stress.h"

#define CALL(name, argument)	fuzzed_ioctl(card.fd, DRM_IOCTL_##name, argument)

#define WIDTH		640
#define HEIGHT		480
#define FRAMEBUFFERS	4

enum setting {
	ACTIVE, MODE_ID, OUT_FENCE, CONNECTOR_CRTC, SCALING, FB_ID, PLANE_CRTC, SRC_X, SRC_W, SRC_H,
	CRTC_W, CRTC_H, ROTATION, DAMAGE, CAPTURE_CRTC, CAPTURE_FB, CAPTURE_FENCE, SETTING_COUNT
};

static struct {
	uint32_t object;
	uint32_t property;
} settings[SETTING_COUNT];

static drmModeModeInfo modes[3];
static uint32_t mode_blobs[3], damage_blob, dpms;
static _Atomic uint32_t framebuffers[FRAMEBUFFERS];
static int gpu_buffer;

static void find(enum setting setting, uint32_t object, const char *name)
{
	settings[setting].object = object;
	settings[setting].property = property(object, name).id;
}

void prepare_card_calls(void)
{
	const struct drm_mode_rect clips[] = { { 0, 0, 8, 8 }, { 600, 400, WIDTH, HEIGHT } };

	find(ACTIVE, card.crtc, "ACTIVE");
	find(MODE_ID, card.crtc, "MODE_ID");
	find(OUT_FENCE, card.crtc, "OUT_FENCE_PTR");
	find(CONNECTOR_CRTC, card.connector, "CRTC_ID");
	find(SCALING, card.connector, "scaling mode");
	find(FB_ID, card.plane, "FB_ID");
	find(PLANE_CRTC, card.plane, "CRTC_ID");
	find(SRC_X, card.plane, "SRC_X");
	find(SRC_W, card.plane, "SRC_W");
	find(SRC_H, card.plane, "SRC_H");
	find(CRTC_W, card.plane, "CRTC_W");
	find(CRTC_H, card.plane, "CRTC_H");
	find(ROTATION, card.plane, "rotation");
	find(DAMAGE, card.plane, "FB_DAMAGE_CLIPS");
	find(CAPTURE_CRTC, card.writeback, "CRTC_ID");
	find(CAPTURE_FB, card.writeback, "WRITEBACK_FB_ID");
	find(CAPTURE_FENCE, card.writeback, "WRITEBACK_OUT_FENCE_PTR");
	dpms = property(card.connector, "DPMS").id;

	modes[0] = drm_mode(TARGET_MODE);
	modes[1] = drm_mode(HALF_RATE_MODE);
	modes[2] = drm_mode(OTHER_MODE);
	for (int i = 0; i < 3; i++)
		CHECK_OK(drmModeCreatePropertyBlob(card.fd, &modes[i], sizeof(*modes),
						   &mode_blobs[i]));
	CHECK_OK(drmModeCreatePropertyBlob(card.fd, clips, sizeof(clips), &damage_blob));
	gpu_buffer = imported_buffer(WIDTH, WIDTH)->dmabuf;
	for (int i = 0; i < FRAMEBUFFERS; i++)
		framebuffers[i] = 0;
	CHECK_OK(fcntl(card.fd, F_SETFL, O_NONBLOCK));
}

static uint32_t some_framebuffer(void)
{
	return framebuffers[pick(FRAMEBUFFERS)];
}

int new_handle(uint32_t *handle)
{
	struct drm_mode_create_dumb dumb = { .width = WIDTH, .height = WIDTH, .bpp = 32 };
	struct drm_prime_handle import = { .fd = pick(2) ? gpu_buffer : frame_fd };
	bool own = pick(2);
	/* The size is not corrupted, because the reader would then map gigabytes. */
	int ret = own ? ioctl(card.fd, DRM_IOCTL_MODE_CREATE_DUMB, &dumb) :
			CALL(PRIME_FD_TO_HANDLE, &import);

	*handle = own ? dumb.handle : import.handle;
	return ret;
}

static int replace_framebuffer(void)
{
	struct drm_mode_fb_cmd2 add = {
		.width = WIDTH, .height = ONE_OF(HEIGHT, HEIGHT, WIDTH), .pitches = { 4 * WIDTH },
		.pixel_format = pick(3) ? DRM_FORMAT_XRGB8888 : DRM_FORMAT_ARGB8888,
	};
	uint32_t handle, old;
	int ret = new_handle(&handle);

	if (ret)
		return ret;
	add.handles[0] = handle;
	ret = CALL(MODE_ADDFB2, &add);
	drmCloseBufferHandle(card.fd, handle);
	if (ret)
		return ret;
	old = atomic_exchange(&framebuffers[pick(FRAMEBUFFERS)], add.fb_id);
	drmModeRmFB(card.fd, old);
	return 0;
}

struct commit *begin_commit(void)
{
	struct commit *commit = scratch();

	*commit = (struct commit){ .fences = { -1, -1 } };
	return commit;
}

void add_property(struct commit *commit, uint32_t object, uint32_t id, uint64_t value)
{
	commit->objects[commit->count] = object;
	commit->counts[commit->count] = 1;
	commit->properties[commit->count] = id;
	commit->values[commit->count++] = value;
}

int submit_commit(struct commit *commit)
{
	struct drm_mode_atomic call = {
		.flags = DRM_MODE_ATOMIC_ALLOW_MODESET |
			 ONE_OF(0, KMS_FLIP_EVENT, DRM_MODE_ATOMIC_NONBLOCK),
		.count_objs = commit->count,
		.objs_ptr = (uintptr_t)commit->objects,
		.count_props_ptr = (uintptr_t)commit->counts,
		.props_ptr = (uintptr_t)commit->properties,
		.prop_values_ptr = (uintptr_t)commit->values,
	};
	int ret = CALL(MODE_ATOMIC, &call);

	for (int i = 0; !ret && i < 2; i++)
		close(commit->fences[i]);
	return ret;
}

static void add(struct commit *commit, enum setting setting, uint64_t value)
{
	add_property(commit, settings[setting].object, settings[setting].property, value);
}

static void add_plane(struct commit *commit)
{
	uint32_t rotation = ONE_OF(DRM_MODE_ROTATE_0, DRM_MODE_ROTATE_0, DRM_MODE_ROTATE_90,
				   DRM_MODE_ROTATE_180 | DRM_MODE_REFLECT_X);
	bool turned = rotation == DRM_MODE_ROTATE_90, shown = pick(10);

	add(commit, FB_ID, shown ? some_framebuffer() : 0);
	add(commit, PLANE_CRTC, shown ? card.crtc : 0);
	add(commit, SRC_X, turned ? pick(160 << 16) : 0);
	add(commit, SRC_W, (turned ? HEIGHT : WIDTH) << 16);
	add(commit, SRC_H, (turned ? WIDTH : HEIGHT) << 16);
	add(commit, CRTC_W, WIDTH);
	add(commit, CRTC_H, HEIGHT);
	add(commit, ROTATION, rotation);
	add(commit, DAMAGE, ONE_OF(0, damage_blob));
}

static int commit_some(bool capture)
{
	struct commit *commit = begin_commit();

	if (pick(2))
		add_plain_screen(commit);
	if (pick(2)) {
		add(commit, ACTIVE, pick(8) > 0);
		add(commit, MODE_ID, mode_blobs[ONE_OF(0, 0, 0, 1, 2)]);
		add(commit, CONNECTOR_CRTC, pick(8) ? card.crtc : 0);
	}
	if (!pick(4))
		add(commit, SCALING, pick(4));
	if (pick(4))
		add_plane(commit);
	if (capture) {
		add(commit, CAPTURE_CRTC, card.crtc);
		add(commit, CAPTURE_FB, some_framebuffer());
	}
	maybe_corrupt(commit->values, commit->count * sizeof(*commit->values));
	if (capture)
		add(commit, CAPTURE_FENCE, (uintptr_t)&commit->fences[0]);
	if (!pick(4))
		add(commit, OUT_FENCE, (uintptr_t)&commit->fences[1]);
	return submit_commit(commit);
}

static int commit_plain(void)
{
	return commit_some(false);
}

static int commit_capture(void)
{
	return commit_some(true);
}

static int set_crtc(void)
{
	uint32_t *connector = scratch();
	struct drm_mode_crtc call = { .crtc_id = card.crtc };

	*connector = card.connector;
	if (pick(8)) {
		call.set_connectors_ptr = (uintptr_t)connector;
		call.count_connectors = 1;
		call.fb_id = some_framebuffer();
		call.mode_valid = 1;
		memcpy(&call.mode, &modes[pick(2)], sizeof(call.mode));
	}
	return CALL(MODE_SETCRTC, &call);
}

static int page_flip(void)
{
	struct drm_mode_crtc_page_flip call = {
		.crtc_id = card.crtc, .fb_id = some_framebuffer(), .flags = pick(2),
	};

	return CALL(MODE_PAGE_FLIP, &call);
}

static int dirty(void)
{
	struct drm_clip_rect *clips = scratch();
	struct drm_mode_fb_dirty_cmd call = { .fb_id = some_framebuffer(), .num_clips = pick(40) };

	for (uint32_t i = 0; i < call.num_clips; i++)
		clips[i] = (struct drm_clip_rect){ pick(700), pick(700), pick(700), pick(700) };
	call.clips_ptr = call.num_clips ? (uintptr_t)clips : 0;
	return CALL(MODE_DIRTYFB, &call);
}

static int set_power(void)
{
	struct drm_mode_connector_set_property call = {
		.connector_id = card.connector, .prop_id = dpms,
		.value = ONE_OF(DRM_MODE_DPMS_ON, DRM_MODE_DPMS_ON, DRM_MODE_DPMS_OFF),
	};

	return CALL(MODE_SETPROPERTY, &call);
}

static int probe(void)
{
	struct drm_mode_get_connector call = { .connector_id = card.connector };

	return CALL(MODE_GETCONNECTOR, &call);
}

static int ask_for_vblank(void)
{
	union drm_wait_vblank call = {
		.request.type = _DRM_VBLANK_RELATIVE | _DRM_VBLANK_EVENT,
		.request.sequence = pick(3),
	};

	return CALL(WAIT_VBLANK, &call);
}

static int read_events(void)
{
	return read(card.fd, scratch(), 4096) > 0 ? 0 : -errno;
}

/* Reads the first page through write(), which returns an error where a load would raise SIGBUS. */
static int map_frame(void)
{
	void *pixels = mmap(NULL, 4096, PROT_READ, MAP_SHARED, frame_fd, 0);
	int ends[2], ret = -EIO;

	if (pixels == MAP_FAILED)
		return -errno;
	if (!pipe(ends)) {
		ret = write(ends[1], pixels, 4) == 4 ? 0 : -errno;
		close(ends[0]);
		close(ends[1]);
	}
	munmap(pixels, 4096);
	return ret;
}

const struct random_call card_calls[] = {
	{ "ADDFB2", 4, replace_framebuffer },
	{ "ATOMIC", 12, commit_plain },
	{ "ATOMIC with a capture", 4, commit_capture },
	{ "SETCRTC", 3, set_crtc },
	{ "PAGE_FLIP", 8, page_flip },
	{ "DIRTYFB", 6, dirty },
	{ "DPMS", 2, set_power },
	{ "GETCONNECTOR", 2, probe },
	{ "WAIT_VBLANK", 2, ask_for_vblank },
	{ "read of events", 4, read_events },
	{ "mmap of a frame", 3, map_frame },
	{}
};

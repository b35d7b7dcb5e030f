// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Random calls on the planes, the legacy cursor and the colour properties. */
#include <stdatomic.h>

#include "stress.h"

#define CALL(name, argument)	fuzzed_ioctl(card.fd, DRM_IOCTL_##name, argument)

#define PICTURES	6

/* The cursor plane has the properties up to BLEND. */
enum plane_setting {
	FB_ID, CRTC_ID, SRC_X, SRC_Y, SRC_W, SRC_H, CRTC_X, CRTC_Y, CRTC_W, CRTC_H, DAMAGE, ALPHA,
	BLEND, ROTATION, ZPOS, ENCODING, RANGE, PLANE_SETTING_COUNT
};

static uint32_t properties[CASTPORT_MAX_PLANES][PLANE_SETTING_COUNT];
static uint32_t gamma_property, ctm_property, gamma_blob, ctm_blob, damage_blob;

/* A framebuffer. It is small enough for threads to exchange it without a lock. */
struct picture_id {
	uint32_t fb;
	uint16_t width;
	uint16_t height;
};

/* The first is for the cursor. */
static _Atomic struct picture_id pictures[PICTURES];

static uint32_t new_blob(const void *data, size_t size)
{
	uint32_t blob;

	CHECK_OK(drmModeCreatePropertyBlob(card.fd, data, size, &blob));
	return blob;
}

void prepare_plane_calls(void)
{
	static const char *const names[PLANE_SETTING_COUNT] = {
		"FB_ID", "CRTC_ID", "SRC_X", "SRC_Y", "SRC_W", "SRC_H", "CRTC_X", "CRTC_Y",
		"CRTC_W", "CRTC_H", "FB_DAMAGE_CLIPS", "alpha", "pixel blend mode", "rotation",
		"zpos", "COLOR_ENCODING", "COLOR_RANGE",
	};
	static const struct drm_mode_rect clips[] = {
		{ 4, 4, 20, 20 }, { INT32_MIN, 30, INT32_MAX, 31 }, { 9, 9, 3, 3 },
	};
	static const struct drm_color_lut black[CASTPORT_GAMMA_SIZE];
	static const struct drm_color_ctm extreme = { { UINT64_MAX, INT64_MAX } };

	for (uint32_t type = 0; type < CASTPORT_MAX_PLANES; type++) {
		for (int i = 0; i <= (type == CASTPORT_PLANE_CURSOR ? BLEND : RANGE); i++)
			properties[type][i] = property(plane_id(type), names[i]).id;
	}
	gamma_property = property(card.crtc, "GAMMA_LUT").id;
	ctm_property = property(card.crtc, "CTM").id;
	gamma_blob = new_blob(black, sizeof(black));
	ctm_blob = new_blob(&extreme, sizeof(extreme));
	damage_blob = new_blob(clips, sizeof(clips));
	for (int i = 0; i < PICTURES; i++)
		pictures[i] = (struct picture_id){ 0, 1, 1 };
}

/* Each component ends at the end of its buffer, or a little before or after. */
static int replace_picture(void)
{
	uint32_t slot = pick(PICTURES), limit = slot ? 400 : CASTPORT_MAX_CURSOR_SIDE;
	struct drm_mode_fb_cmd2 add = {
		.width = 1 + pick(limit),
		.height = 1 + pick(limit),
		.pixel_format = slot ? plane_formats[pick(NUM_FORMATS)] : DRM_FORMAT_ARGB8888,
	};
	bool nv12 = add.pixel_format == DRM_FORMAT_NV12;
	uint32_t components = add.pixel_format == DRM_FORMAT_YUV420 ? 3 : 1 + nv12;
	uint32_t handles[3] = {};
	struct picture_id added;
	int ret = 0;

	for (uint32_t i = 0; !ret && i < components; i++) {
		uint32_t rows = i ? (add.height + 1) / 2 : add.height;
		uint32_t bytes = components == 1 ? 4 * add.width :
				 i ? (add.width + 1) / 2 * (1 + nv12) : add.width;

		ret = new_handle(&handles[i]);
		add.handles[i] = handles[i];
		add.pitches[i] = bytes;
		add.offsets[i] = NEW_BUFFER_SIZE - (rows + ONE_OF(0, 0, 0, 0, 1, -1)) * bytes;
	}
	ret = ret ?: CALL(MODE_ADDFB2, &add);
	for (uint32_t i = 0; i < components; i++)
		drmCloseBufferHandle(card.fd, handles[i]);
	if (ret)
		return ret;
	added = (struct picture_id){ add.fb_id, add.width, add.height };
	drmModeRmFB(card.fd, atomic_exchange(&pictures[slot], added).fb);
	return 0;
}

/* A plane that is mostly within the limits, with fractions of a pixel in its source. */
static struct drm_mode_set_plane some_plane(uint32_t type)
{
	bool cursor = type == CASTPORT_PLANE_CURSOR;
	struct picture_id picture = pictures[cursor ? 0 : pick(PICTURES)];
	struct drm_mode_set_plane plane = {
		.plane_id = plane_id(type),
		.crtc_x = (int)pick(800) - 100,
		.crtc_y = (int)pick(600) - 100,
		.src_x = ONE_OF(0, pick(picture.width << 15)),
		.src_y = ONE_OF(0, pick(picture.height << 15)),
	};
	bool scaled = !cursor && pick(2);

	plane.src_w = (picture.width << 16) - plane.src_x;
	plane.src_h = (picture.height << 16) - plane.src_y;
	plane.crtc_w = scaled ? pick(900) : plane.src_w >> 16;
	plane.crtc_h = scaled ? pick(900) : plane.src_h >> 16;
	plane.fb_id = pick(8) ? picture.fb : 0;
	plane.crtc_id = plane.fb_id ? card.crtc : 0;
	return plane;
}

static void set(struct commit *commit, uint32_t type, enum plane_setting setting, uint64_t value)
{
	add_property(commit, plane_id(type), properties[type][setting], value);
}

void add_plain_screen(struct commit *commit)
{
	for (uint32_t type = CASTPORT_PLANE_OVERLAY; type <= CASTPORT_PLANE_CURSOR; type++) {
		set(commit, type, FB_ID, 0);
		set(commit, type, CRTC_ID, 0);
	}
	set(commit, CASTPORT_PLANE_PRIMARY, SRC_Y, 0);
	set(commit, CASTPORT_PLANE_PRIMARY, CRTC_X, 0);
	set(commit, CASTPORT_PLANE_PRIMARY, CRTC_Y, 0);
	set(commit, CASTPORT_PLANE_PRIMARY, ALPHA, CASTPORT_ALPHA_OPAQUE);
	set(commit, CASTPORT_PLANE_PRIMARY, BLEND, CASTPORT_BLEND_PREMULTIPLIED);
	add_property(commit, card.crtc, gamma_property, 0);
	add_property(commit, card.crtc, ctm_property, 0);
}

static void add_some_plane(struct commit *commit, uint32_t type)
{
	struct drm_mode_set_plane plane = some_plane(type);
	const uint64_t values[PLANE_SETTING_COUNT] = {
		plane.fb_id, plane.crtc_id, plane.src_x, plane.src_y, plane.src_w, plane.src_h,
		plane.crtc_x, plane.crtc_y, plane.crtc_w, plane.crtc_h,
		[DAMAGE] = ONE_OF(0, damage_blob),
		[ALPHA] = pick(4) ? CASTPORT_ALPHA_OPAQUE : pick(CASTPORT_ALPHA_OPAQUE),
		[BLEND] = pick(3),
		[ROTATION] = DRM_MODE_ROTATE_0 << pick(4) | pick(4) * DRM_MODE_REFLECT_X,
		[ZPOS] = pick(2),
		[ENCODING] = pick(3),
		[RANGE] = pick(2),
	};

	for (int i = 0; i < PLANE_SETTING_COUNT && properties[type][i]; i++)
		set(commit, type, i, values[i]);
}

static int commit_planes(void)
{
	struct commit *commit = begin_commit();
	uint32_t types = ONE_OF(2, 2, 4, 6, 1 + pick(7));

	for (uint32_t type = 0; type < CASTPORT_MAX_PLANES; type++) {
		if (types >> type & 1)
			add_some_plane(commit, type);
	}
	maybe_corrupt(commit->values, commit->count * sizeof(*commit->values));
	return submit_commit(commit);
}

static int commit_color(void)
{
	struct commit *commit = begin_commit();

	add_property(commit, card.crtc, gamma_property, ONE_OF(0, gamma_blob, damage_blob));
	add_property(commit, card.crtc, ctm_property, ONE_OF(0, 0, ctm_blob, ctm_blob, gamma_blob));
	return submit_commit(commit);
}

static int set_plane(void)
{
	struct drm_mode_set_plane call = some_plane(ONE_OF(0, 1, 1, 2, 2));

	return CALL(MODE_SETPLANE, &call);
}

static int set_cursor(void)
{
	struct drm_mode_cursor2 call = {
		.flags = DRM_MODE_CURSOR_BO | pick(2) * DRM_MODE_CURSOR_MOVE,
		.crtc_id = card.crtc,
		.x = pick(640), .y = pick(480), .width = 1 + pick(270), .height = 1 + pick(270),
	};
	uint32_t handle = 0;
	int ret = pick(8) ? new_handle(&handle) : 0;

	if (ret)
		return ret;
	call.handle = handle;
	ret = CALL(MODE_CURSOR2, &call);
	drmCloseBufferHandle(card.fd, handle);
	return ret;
}

static int move_cursor(void)
{
	struct drm_mode_cursor call = {
		.flags = DRM_MODE_CURSOR_MOVE, .crtc_id = card.crtc,
		.x = (int)pick(1000) - 300, .y = (int)pick(800) - 300,
	};

	return CALL(MODE_CURSOR, &call);
}

static int set_gamma(void)
{
	uintptr_t ramp = (uintptr_t)scratch();
	struct drm_mode_crtc_lut call = { card.crtc, CASTPORT_GAMMA_SIZE, ramp, ramp, ramp };

	return CALL(MODE_SETGAMMA, &call);
}

static int dirty_picture(void)
{
	struct picture_id picture = pictures[pick(PICTURES)];
	struct drm_mode_fb_dirty_cmd call = { .fb_id = picture.fb };

	return CALL(MODE_DIRTYFB, &call);
}

const struct random_call plane_calls[] = {
	{ "ADDFB2 in any format", 6, replace_picture },
	{ "ATOMIC of several planes", 12, commit_planes },
	{ "ATOMIC of colour", 2, commit_color },
	{ "SETPLANE", 4, set_plane },
	{ "CURSOR2 with an image", 4, set_cursor },
	{ "CURSOR with a move", 12, move_cursor },
	{ "SETGAMMA", 1, set_gamma },
	{ "DIRTYFB of a plane", 3, dirty_picture },
	{}
};

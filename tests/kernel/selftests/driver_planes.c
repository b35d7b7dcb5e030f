// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The planes and the colour properties as KMS clients see them, and what the card refuses. */
#include <sys/stat.h>

#include "device.h"
#include "system.h"

static void check_formats(uint32_t id, const uint32_t *formats, uint32_t count)
{
	drmModePlane *plane = drmModeGetPlane(card.fd, id);
	uint32_t found = 0, listed;

	CHECK(plane);
	listed = plane->count_formats;
	for (uint32_t i = 0; i < listed; i++) {
		for (uint32_t j = 0; j < count; j++)
			found += plane->formats[i] == formats[j];
	}
	drmModeFreePlane(plane);
	CHECK_EQ(listed, count);
	CHECK_EQ(found, count);
}

CASE(the_card_has_a_primary_an_overlay_and_a_cursor_plane_in_that_order)
{
	need_device();
	CHECK(card.plane < card.overlay && card.overlay < card.cursor);
	check_formats(card.plane, plane_formats, NUM_FORMATS);
	check_formats(card.overlay, plane_formats, NUM_FORMATS);
	check_formats(card.cursor, &(uint32_t){ DRM_FORMAT_ARGB8888 }, 1);
	CHECK_EQ(property(card.cursor, "zpos").value, 2);
	CHECK(property(card.cursor, "zpos").flags & DRM_MODE_PROP_IMMUTABLE);
	CHECK_EQ(property(card.crtc, "GAMMA_LUT_SIZE").value, CASTPORT_GAMMA_SIZE);
}

CASE(a_mode_can_be_set_with_video_alone_and_no_primary_plane)
{
	struct planes planes;

	declare_planes(0);
	plug_monitor();
	CHECK_OK(SHOW(video_layer()));
	take_planes(&planes);
	CHECK_EQ(planes.call.width, 640);
	CHECK_EQ(planes.call.num_planes, 1);
	CHECK_EQ(planes.plane[0].type, CASTPORT_PLANE_OVERLAY);
}

CASE(a_primary_plane_that_the_reader_cannot_take_does_not_stop_power_management)
{
	struct kms_request request;

	turn_on_planes();
	CHECK_OK(SHOW(layer_at(CASTPORT_PLANE_PRIMARY, DRM_FORMAT_NV12, WHOLE_SCREEN)));
	CHECK_OK(set_reader(NULL, 0, 0));
	CHECK_OK(kms_power_off(&card));
	request = kms_begin(&card);
	kms_set(&request, card.crtc, "ACTIVE", 1);
	CHECK_OK(kms_submit(&request, DRM_MODE_ATOMIC_ALLOW_MODESET));

	checking("a larger mode, which the plane no longer fills");
	show(0, NULL, 0);
	CHECK_EQ(backend.show_planes(&(struct scene){ .mode = OTHER_MODE }), -EINVAL);
}

/* As kmssink does it. */
CASE(the_legacy_ioctl_shows_scaled_video_on_part_of_the_screen_on_either_plane)
{
	struct planes planes;
	uint32_t fb;

	turn_on_planes();
	fb = buffer_in_format(320, 240, DRM_FORMAT_NV12)->fb;
	for (uint32_t type = CASTPORT_PLANE_PRIMARY; type <= CASTPORT_PLANE_OVERLAY; type++) {
		CHECK_OK(drmModeSetPlane(card.fd, plane_id(type), card.crtc, fb, 0,
					 80, 60, 480, 360, 0, 0, 320 << 16, 240 << 16));
		take_planes(&planes);
		CHECK_EQ(planes.call.num_planes, type + 1);
		CHECK_EQ(planes.plane[type].format, DRM_FORMAT_NV12);
		CHECK(same_rect(planes.plane[type].src, AREA(0, 0, 320, 240)));
		CHECK(same_rect(planes.plane[type].dst, AREA(80, 60, 480, 360)));
	}
}

static int add_framebuffer(struct drm_mode_fb_cmd2 *request)
{
	return drmIoctl(card.fd, DRM_IOCTL_MODE_ADDFB2, request) ? -errno : 0;
}

static int show_framebuffer(struct layer layer, uint32_t fb, uint32_t flags)
{
	struct kms_request request = kms_begin(&card);

	set_layer(&request, &layer, fb);
	return kms_submit(&request, flags);
}

CASE(luma_and_chroma_may_lie_in_different_buffers_and_each_is_held)
{
	struct drm_mode_fb_cmd2 add = {
		.width = 320, .height = 240, .pixel_format = DRM_FORMAT_NV12,
		.pitches = { 384, 512 }, .offsets = { 64, 128 },
	};
	const struct castport_component *components;
	struct kms_buffer *luma, *chroma;
	struct stat original, given;
	struct planes planes;

	turn_on_planes();
	luma = dumb_buffer(320, 240);
	chroma = imported_buffer(320, 240);
	luma->pixels[64] = 1;
	chroma->pixels[128] = 2;
	add.handles[0] = luma->handle;
	add.handles[1] = chroma->handle;
	CHECK_OK(add_framebuffer(&add));
	CHECK_OK(show_framebuffer(video_layer(), add.fb_id, 0));

	prepare_planes(&planes);
	CHECK_OK(IOCTL(ACQUIRE_PLANES, &planes.call));
	components = planes.plane[1].components;
	CHECK(components[0].buffer_id != components[1].buffer_id);
	for (int i = 0; i < 2; i++) {
		CHECK_EQ(components[i].stride, add.pitches[i]);
		CHECK_EQ(first_byte(&components[i]), i + 1);
	}
	CHECK_OK(fstat(chroma->dmabuf, &original));
	CHECK_OK(fstat(components[1].fd, &given));
	CHECK_EQ(given.st_ino, original.st_ino);
	close_planes(&planes);

	checking("a flip that hands back only the chroma");
	add.handles[1] = dumb_buffer(320, 240)->handle;
	CHECK_OK(add_framebuffer(&add));
	CHECK_OK(show_framebuffer(video_layer(), add.fb_id, KMS_FLIP_EVENT));
	CHECK_EQ(kms_wait_event(&card, 3 * QUIET_MS, NULL), -ETIMEDOUT);
	CHECK_OK(release(planes.call.number));
	CHECK_OK(kms_wait_event(&card, WAKE_MS, NULL));
}

CASE(dirtyfb_damages_the_plane_that_shows_the_buffer_and_removing_it_hides_only_that_plane)
{
	const struct drm_mode_rect clip = { 16, 32, 48, 64 };
	struct kms_buffer *buffer;
	struct planes planes;

	turn_on_planes();
	buffer = dumb_buffer(320, 240);
	CHECK_OK(show_framebuffer(video_layer(), buffer->fb, 0));
	take_planes(&planes);
	CHECK_OK(kms_dirty(&card, buffer, &clip, 1));
	take_planes(&planes);
	CHECK_EQ(planes.plane[0].num_damage, 0);
	CHECK_EQ(planes.plane[1].num_damage, 1);
	CHECK(same_rect(planes.plane[1].damage[0], AREA(16, 32, 32, 32)));

	kms_destroy_buffer(&card, buffer);
	take_planes(&planes);
	CHECK_EQ(planes.call.num_planes, 1);
	CHECK_EQ(planes.plane[0].type, CASTPORT_PLANE_PRIMARY);
}

CASE(a_framebuffer_that_does_not_fit_its_buffer_or_the_planes_is_refused)
{
	/* In a buffer of 64 KiB, which is 128 rows of 512 bytes. */
	static const struct {
		const char *name;
		uint32_t format, width, height, pitches[3], offsets[3];
		int error;
	} rows[] = {
		{ "odd NV12 that just fits", DRM_FORMAT_NV12, 511, 85, { 512, 512 },
		  { 0, 85 * 512 } },
		{ "odd NV12, a row too low", DRM_FORMAT_NV12, 511, 85, { 512, 512 },
		  { 0, 86 * 512 }, -EINVAL },
		{ "odd NV12, a sample too low", DRM_FORMAT_NV12, 511, 85, { 512, 512 },
		  { 0, 85 * 512 + 2 }, -EINVAL },
		{ "odd NV12 with short chroma rows", DRM_FORMAT_NV12, 511, 8, { 512, 510 },
		  { 0, 4096 }, -EINVAL },
		{ "odd YUV420 that just fits", DRM_FORMAT_YUV420, 511, 85, { 512, 256, 256 },
		  { 0, 85 * 512, 213 * 256 } },
		{ "odd YUV420, a row too low", DRM_FORMAT_YUV420, 511, 85, { 512, 256, 256 },
		  { 0, 85 * 512, 214 * 256 }, -EINVAL },
		{ "chroma with no stride", DRM_FORMAT_NV12, 64, 64, { 64 }, { 0, 4096 }, -EINVAL },
		{ "chroma beyond the buffer", DRM_FORMAT_NV12, 64, 64, { 64, 64 }, { 0, 65536 },
		  -EINVAL },
		{ "an offset that wraps", DRM_FORMAT_NV12, 64, 64, { 64, 64 }, { 0, -64U },
		  -ERANGE },
		{ "a stride that wraps", DRM_FORMAT_XRGB8888, 1, 3, { 1U << 31 }, {}, -ERANGE },
		{ "a short stride", DRM_FORMAT_RGB565, 64, 64, { 126 }, {}, -EINVAL },
		{ "a row too many", DRM_FORMAT_XRGB2101010, 128, 129, { 512 }, {}, -EINVAL },
		{ "no width", DRM_FORMAT_XRGB8888, 0, 1, { 512 }, {}, -EINVAL },
		{ "too wide", DRM_FORMAT_RGB565, 32768, 1, { 65536 }, {}, -EINVAL },
		{ "a format of no plane", DRM_FORMAT_YUYV, 64, 64, { 128 }, {}, -EINVAL },
		{ "no format", fourcc_code('N', 'O', 'P', 'E'), 64, 64, { 256 }, {}, -EINVAL },
	};
	struct kms_buffer *buffer;

	turn_on_planes();
	buffer = dumb_buffer(128, 128);
	CHECK_EQ(buffer->size, 65536);
	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		struct drm_mode_fb_cmd2 add = {
			.width = rows[i].width,
			.height = rows[i].height,
			.pixel_format = rows[i].format,
		};
		struct layer whole = layer_at(CASTPORT_PLANE_OVERLAY, add.pixel_format,
					      AREA(0, 0, add.width, add.height));
		int components = 1 + (add.pixel_format == DRM_FORMAT_NV12) +
				 2 * (add.pixel_format == DRM_FORMAT_YUV420);

		for (int j = 0; j < components; j++) {
			add.handles[j] = buffer->handle;
			add.pitches[j] = rows[i].pitches[j];
			add.offsets[j] = rows[i].offsets[j];
		}
		checking(rows[i].name);
		/* Older kernels round the chroma's size down, and leave the rest to the commit. */
		CHECK_EQ(add_framebuffer(&add) ?: show_framebuffer(whole, add.fb_id, 0),
			 rows[i].error);
	}
}

CASE(a_plane_with_bad_geometry_is_refused_and_one_at_the_limit_is_shown)
{
	/* For a buffer of 320x240. */
	static const struct {
		const char *name;
		struct castport_rect src, dst;
		int error;
	} rows[] = {
		{ "16 times larger", { 0, 0, 20, 20 }, { 0, 0, 320, 320 } },
		{ "16 times smaller", { 0, 0, 320, 240 }, { 0, 0, 20, 15 } },
		{ "the last pixel", { 319, 239, 320, 240 }, { 639, 479, 640, 480 } },
		{ "beyond every edge", { 1, 1, 319, 239 }, { -999, -999, 2000, 2000 } },
		{ "too wide", { 0, 0, 20, 20 }, { 0, 0, 321, 320 }, -ERANGE },
		{ "too tall", { 0, 0, 20, 20 }, { 0, 0, 320, 321 }, -ERANGE },
		{ "too narrow", { 0, 0, 320, 240 }, { 0, 0, 19, 15 }, -ERANGE },
		{ "too short", { 0, 0, 320, 240 }, { 0, 0, 20, 14 }, -ERANGE },
		{ "huge", { 0, 0, 320, 240 }, { 0, 0, INT32_MAX, INT32_MAX }, -ERANGE },
		{ "no source", { 0, 0, 0, 0 }, { 0, 0, 64, 64 }, -ERANGE },
		{ "a source too far right", { 1, 0, 321, 240 }, { 0, 0, 320, 240 }, -ENOSPC },
		{ "a source too low", { 0, 1, 320, 241 }, { 0, 0, 320, 240 }, -ENOSPC },
	};
	struct planes planes;

	turn_on_planes();
	for (uint32_t type = CASTPORT_PLANE_PRIMARY; type <= CASTPORT_PLANE_OVERLAY; type++) {
		struct layer layer = layer_at(type, DRM_FORMAT_NV12, AREA(0, 0, 320, 240));

		for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
			checking(rows[i].name);
			layer.src = rows[i].src;
			layer.dst = rows[i].dst;
			CHECK_EQ(SHOW(layer), rows[i].error);
			if (rows[i].error) {
				CHECK_EQ(try_acquire(0, 0, NULL), -ETIMEDOUT);
				continue;
			}
			take_planes(&planes);
			CHECK(same_rect(planes.plane[type].src, layer.src));
			CHECK(same_rect(planes.plane[type].dst, layer.dst));
		}
	}
}

CASE(a_source_of_less_than_a_pixel_is_never_handed_out_empty)
{
	struct planes planes;
	uint32_t fb;
	int ret;

	turn_on_planes();
	fb = dumb_buffer(64, 64)->fb;
	ret = drmModeSetPlane(card.fd, card.overlay, card.crtc, fb, 0, 0, 0, 4, 4, 0x3f4000,
			      0x3f4000, 0x8000, 0x8000);
	CHECK(!ret || ret == -EINVAL || ret == -ERANGE);
	/* This checks every plane that it gets. */
	refresh_planes(&planes);
}

CASE(the_cursor_plane_takes_only_unscaled_argb_of_its_size)
{
	struct layer pointer = pointer_layer();

	turn_on_planes();
	pointer.dst.x2++;
	CHECK_EQ(SHOW(pointer), -EINVAL);
	CHECK_EQ(SHOW(layer_at(CASTPORT_PLANE_CURSOR, DRM_FORMAT_NV12, AREA(0, 0, 64, 64))),
		 -EINVAL);
	CHECK_EQ(SHOW(layer_at(CASTPORT_PLANE_CURSOR, DRM_FORMAT_ARGB8888, AREA(0, 0, 257, 1))),
		 -EINVAL);
	CHECK_EQ(SHOW(layer_at(CASTPORT_PLANE_CURSOR, DRM_FORMAT_ARGB8888, AREA(0, 0, 1, 257))),
		 -EINVAL);
	CHECK_EQ(try_acquire(0, 0, NULL), -ETIMEDOUT);
}

static int set_crtc_blob(const char *name, size_t size)
{
	static const struct drm_color_lut zeroes[CASTPORT_GAMMA_SIZE + 1];
	struct kms_request request = kms_begin(&card);

	kms_set_blob(&request, card.crtc, name, zeroes, size);
	return kms_submit(&request, 0);
}

CASE(a_gamma_table_or_matrix_of_the_wrong_size_is_refused)
{
	const size_t entry = sizeof(struct drm_color_lut);

	turn_on_planes();
	for (int active = 1; active >= 0; active--) {
		CHECK_EQ(set_crtc_blob("GAMMA_LUT", entry), -EINVAL);
		CHECK_EQ(set_crtc_blob("GAMMA_LUT", 255 * entry), -EINVAL);
		CHECK_EQ(set_crtc_blob("GAMMA_LUT", 257 * entry), -EINVAL);
		CHECK_EQ(set_crtc_blob("GAMMA_LUT", 256 * entry + 1), -EINVAL);
		CHECK_EQ(set_crtc_blob("CTM", sizeof(struct drm_color_ctm) - 8), -EINVAL);
		CHECK_OK(set_crtc_blob("GAMMA_LUT", 256 * entry));
		CHECK_OK(backend.power_off());
	}
}

CASE(the_legacy_gamma_ioctl_reaches_the_reader)
{
	uint16_t ramps[3][CASTPORT_GAMMA_SIZE];
	struct planes planes;

	for (int i = 0; i < CASTPORT_GAMMA_SIZE; i++) {
		ramps[0][i] = i * 257;
		ramps[1][i] = i * 200;
		ramps[2][i] = i * 100;
	}
	turn_on_planes();
	CHECK_EQ(drmModeCrtcSetGamma(card.fd, card.crtc, 255, ramps[0], ramps[1], ramps[2]),
		 -EINVAL);
	CHECK_OK(drmModeCrtcSetGamma(card.fd, card.crtc, 256, ramps[0], ramps[1], ramps[2]));
	take_planes(&planes);
	CHECK_EQ(planes.color.flags, CASTPORT_COLOR_GAMMA);
	for (int i = 0; i < CASTPORT_GAMMA_SIZE; i++) {
		for (int channel = 0; channel < 3; channel++)
			CHECK_EQ(planes.color.gamma[i][channel], ramps[channel][i]);
	}
}

static int poll_node(void *unused)
{
	return context_readable(TIMEOUT_MS) ? 0 : -ETIMEDOUT;
}

CASE(an_unbind_while_planes_are_held_wakes_a_poll)
{
	struct planes held;
	struct job *poller;

	turn_on_planes();
	CHECK_OK(SHOW(video_layer(), pointer_layer()));
	acquire_planes(&held, 0);
	poller = start_job(poll_node, NULL);
	CHECK(job_blocks(poller));
	unbind_device();
	CHECK_OK(finish_job(poller));
	CHECK_EQ(release(held.call.number), -ENODEV);
}

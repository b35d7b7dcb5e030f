// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The checks of a plane at their limits, and changes that the conformance backends cannot make. */
#include "../selftests/planes.h"
#include "strict.h"

static struct castport_plane plane_of(struct layer layer)
{
	return scanout_of(&layer).plane;
}

static bool valid(struct castport_plane plane)
{
	return castport_plane_valid(&plane);
}

static struct castport_plane overlay(__u32 format, struct castport_rect src,
				     struct castport_rect dst)
{
	struct layer layer = layer_at(CASTPORT_PLANE_OVERLAY, format, AREA(0, 0, 65, 33));

	layer.src = src;
	layer.dst = dst;
	return plane_of(layer);
}

static bool scales(int from_width, int from_height, int to_width, int to_height)
{
	return valid(overlay(DRM_FORMAT_RGB565, (struct castport_rect){ 1, 1, 1 + from_width,
									1 + from_height },
			     (struct castport_rect){ 3, 5, 3 + to_width, 5 + to_height }));
}

CASE(a_plane_scales_by_up_to_sixteen_and_is_never_empty)
{
	CHECK(scales(1, 1, 16, 16));
	CHECK(!scales(1, 1, 17, 16));
	CHECK(!scales(1, 1, 16, 17));
	CHECK(scales(32, 16, 2, 1));
	CHECK(!scales(33, 16, 2, 1));
	CHECK(!scales(32, 17, 2, 1));
	CHECK(!scales(0, 1, 0, 1));
	CHECK(!scales(1, 0, 1, 0));
}

CASE(a_plane_needs_a_known_format_and_starts_within_its_buffer)
{
	const struct castport_rect dst = { 0, 0, 8, 8 };

	CHECK(valid(overlay(DRM_FORMAT_NV12, dst, dst)));
	CHECK(!valid(overlay(DRM_FORMAT_YUYV, dst, dst)));
	CHECK(!valid(overlay(DRM_FORMAT_NV12, (struct castport_rect){ -1, 0, 7, 8 }, dst)));
	CHECK(!valid(overlay(DRM_FORMAT_NV12, (struct castport_rect){ 0, -1, 8, 7 }, dst)));
}

CASE(every_component_must_hold_the_last_sample_of_an_odd_or_even_size)
{
	for (int i = 0; i < 2 * NUM_FORMATS; i++) {
		const struct castport_format *format = castport_format_find(plane_formats[i / 2]);
		struct castport_rect all = { 0, 0, 64 + i % 2, 32 + i % 2 };

		for (__u32 c = 0; c < format->num_components; c++) {
			struct castport_plane plane =
				plane_of(layer_at(CASTPORT_PLANE_OVERLAY, format->fourcc, all));
			struct castport_component *component = &plane.components[c];

			plane.components[format->num_components].offset = 1;
			component->offset += 6;
			component->buffer_size = component->offset + component->stride *
						 (c ? (all.y2 + 1) / 2 : all.y2);
			CHECK(valid(plane));
			component->buffer_size--;
			CHECK(!valid(plane));
			component->buffer_size = FRAMEBUFFER_SIZE;
			component->stride--;
			CHECK(!valid(plane));
		}
	}
}

CASE(a_stride_must_fit_an_int)
{
	const struct castport_rect row = { 0, 0, 8, 1 };
	struct castport_plane plane = overlay(DRM_FORMAT_XRGB8888, row, row);

	plane.components[0].stride = 0x7fffffff;
	CHECK(valid(plane));
	plane.components[0].stride++;
	CHECK(!valid(plane));
}

static struct castport_plane cursor(__u32 format, int width, int height)
{
	return plane_of(layer_at(CASTPORT_PLANE_CURSOR, format,
				 (struct castport_rect){ 0, 0, width, height }));
}

CASE(a_cursor_is_argb_of_up_to_256_pixels_and_is_not_scaled)
{
	struct castport_plane scaled = cursor(DRM_FORMAT_ARGB8888, 64, 64);

	CHECK(valid(cursor(DRM_FORMAT_ARGB8888, 256, 256)));
	CHECK(!valid(cursor(DRM_FORMAT_ARGB8888, 257, 256)));
	CHECK(!valid(cursor(DRM_FORMAT_ARGB8888, 256, 257)));
	CHECK(!valid(cursor(DRM_FORMAT_XRGB8888, 64, 64)));
	scaled.dst.x2++;
	CHECK(!valid(scaled));
}

CASE(one_pixel_on_the_screen_makes_a_plane_visible)
{
	struct castport_plane plane = { .dst = { -9, -9, 1, 1 } };

	CHECK(castport_plane_visible(&plane, &TARGET_MODE));
	plane.dst = (struct castport_rect){ 639, 479, 700, 700 };
	CHECK(castport_plane_visible(&plane, &TARGET_MODE));
	plane.dst.x1++;
	CHECK(!castport_plane_visible(&plane, &TARGET_MODE));
}

CASE(acquire_describes_a_cropped_plane_by_its_offset)
{
	struct castport_screen screen = screen_of(0, TARGET_MODE);
	struct castport_layout layout;

	turn_on_screen();
	PRIMARY(screen).plane.src = (struct castport_rect){ 3, 5, 643, 485 };
	PRIMARY(screen).plane.components[0].offset = 64;
	PRIMARY(screen).plane.components[0].stride = 4096;
	PRIMARY(screen).plane.format = DRM_FORMAT_ARGB8888;
	PRIMARY(screen).plane.rotation = DRM_MODE_ROTATE_180;
	screen.scaling = DRM_MODE_SCALE_CENTER;
	commit(screen, NULL);
	layout = take_frame().layout;
	CHECK(!memcmp(&layout, &(struct castport_layout){
			1, FRAMEBUFFER_SIZE, DRM_FORMAT_ARGB8888, 640, 480, 64 + 5 * 4096 + 3 * 4,
			4096, DRM_MODE_ROTATE_180, DRM_MODE_SCALE_CENTER }, sizeof(layout)));
}

static void move_cursor(int x)
{
	struct layer layer = pointer_layer();
	struct castport_scanout scanout;

	layer.dst = (struct castport_rect){ x, 0, x + 64, 64 };
	scanout = scanout_of(&layer);
	castport_port_move_cursor(&strict.port, &scanout);
	CHECK_EQ(locks_held(), 0);
}

static __u64 announced_frame;

static void remember_frame(struct castport_context *ctx, __u64 number)
{
	announced_frame = number;
}

CASE(a_cursor_move_gives_a_frame_unless_the_cursor_stays_beyond_the_screen)
{
	struct planes planes;

	need_device();
	commit(screen_of(0, TARGET_MODE), NULL);
	move_cursor(1);
	turn_on_planes();
	strict.ops.new_frame = remember_frame;
	move_cursor(5);
	take_planes(&planes);
	CHECK_EQ(planes.call.number, announced_frame);
	CHECK_EQ(planes.plane[0].num_damage, 0);
	CHECK_EQ(planes.plane[1].dst.x1, 5);

	move_cursor(700);
	take_planes(&planes);
	CHECK_EQ(planes.call.num_planes, 1);
	move_cursor(800);
	CHECK_EQ(strict.context->frames.last, planes.call.number);
	move_cursor(5);
	take_planes(&planes);
	CHECK_EQ(planes.call.num_planes, 2);
}

CASE(drawing_on_the_overlay_damages_only_the_overlay)
{
	struct layer video = video_layer();
	struct planes planes;

	turn_on_planes();
	CHECK_OK(SHOW(video));
	take_planes(&planes);
	castport_port_dirty(&strict.port, scanout_of(&video).buffer, NULL);
	take_planes(&planes);
	CHECK_EQ(planes.plane[0].num_damage, 0);
	CHECK(plane_fully_damaged(&planes.plane[1]));
}

/* Commits the layer with damage that lies outside it, so that only its other changes count. */
static void show_undamaged(struct layer layer)
{
	layer.damage = &(struct castport_rect){ 2000, 2000, 2001, 2001 };
	layer.num_damage = 1;
	CHECK_OK(SHOW(layer));
}

CASE(a_plane_that_is_placed_or_read_differently_gives_a_frame_without_new_pixels)
{
	enum { PLACED = 7, ALL = 10 };
	struct layer changed[ALL];
	struct planes planes;

	turn_on_planes();
	for (int i = 0; i < ALL; i++)
		changed[i] = video_layer();
	changed[0].dst.x1++;
	changed[1].dst.y1++;
	changed[2].dst.x2++;
	changed[3].dst.y2++;
	changed[4].zpos = 0;
	changed[5].alpha--;
	changed[6].blend = CASTPORT_BLEND_NONE;
	changed[7].color_encoding = CASTPORT_ENCODING_BT2020;
	changed[8].color_range = CASTPORT_RANGE_FULL;
	changed[9].src.x2--;
	for (int i = 0; i < ALL; i++) {
		CHECK_OK(SHOW(video_layer()));
		take_planes(&planes);
		show_undamaged(video_layer());
		CHECK_EQ(try_acquire(0, 0, NULL), -ETIMEDOUT);
		show_undamaged(changed[i]);
		take_planes(&planes);
		CHECK_EQ(planes.plane[1].num_damage, i >= PLACED);
	}
}

CASE(CHUNK12_a_flip_waits_if_any_component_or_the_corner_differs)
{
	struct castport_screen shown, changed[3];
	struct planes planes;

	turn_on_planes();
	CHECK_OK(SHOW(video_layer()));
	acquire_planes(&planes, 0);
	shown = strict.screen;
	for (size_t i = 0; i < ARRAY_SIZE(changed); i++)
		changed[i] = shown;
	changed[0].planes[CASTPORT_PLANE_OVERLAY].plane.components[1].buffer_id++;
	changed[1].planes[CASTPORT_PLANE_OVERLAY].plane.components[1].offset += 2;
	changed[2].planes[CASTPORT_PLANE_OVERLAY].plane.src.x1++;
	for (size_t i = 0; i < ARRAY_SIZE(changed); i++) {
		commit(changed[i], NULL);
		CHECK_EQ(castport_port_flip_wait_ms(&strict.port), HOLD_MS);
		commit(shown, NULL);
		CHECK_EQ(castport_port_flip_wait_ms(&strict.port), 0);
	}
}

CASE(one_entry_is_enough_for_a_colour_step_to_apply)
{
	const __u32 both = CASTPORT_COLOR_CTM | CASTPORT_COLOR_GAMMA;
	struct castport_color color;

	for (int i = 0; i < CASTPORT_GAMMA_SIZE * 3; i++) {
		color = identity_color(both);
		color.ctm[i % 9] ^= 1;
		color.gamma[i / 3][i % 3] ^= 0x100;
		castport_color_simplify(&color);
		CHECK_EQ(color.flags, both);
	}
	color = identity_color(both);
	color.ctm[1] = 1ULL << 63;
	color.gamma[7][2] ^= 0xff;
	castport_color_simplify(&color);
	CHECK_EQ(color.flags, 0);
}

CASE(acquiring_planes_without_memory_loses_no_frame)
{
	struct planes planes;

	turn_on_planes();
	CHECK_OK(SHOW(video_layer()));
	prepare_planes(&planes);
	strict.out_of_memory = true;
	CHECK_EQ(IOCTL(ACQUIRE_PLANES, &planes.call), -ENOMEM);
	strict.out_of_memory = false;
	take_planes(&planes);
}

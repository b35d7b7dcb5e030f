// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Conformance: the display side may set only what the reader has declared. */
#include <stdio.h>

#include "planes.h"

/* Checks that @layer needs its format on its plane, if @needs_format, and each of @features. */
static void check_needs(struct layer layer, bool needs_format, uint32_t features)
{
	struct castport_plane_format others[CASTPORT_MAX_PLANE_FORMATS];
	struct castport_plane_format own = { layer.type, layer.format };
	uint32_t count = list_all_formats(others);
	struct planes planes;

	for (uint32_t feature = 1; feature <= features; feature <<= 1) {
		if (!(features & feature))
			continue;
		CHECK_OK(set_reader(others, count, ALL_FEATURES & ~feature));
		CHECK_EQ(SHOW(layer), -EINVAL);
	}
	if (needs_format) {
		for (uint32_t i = 0; i < count; i++) {
			if (!memcmp(&others[i], &own, sizeof(own)))
				others[i] = others[--count];
		}
		CHECK_OK(set_reader(others, count, ALL_FEATURES));
		CHECK_EQ(SHOW(layer), -EINVAL);
	}

	CHECK_OK(set_reader(&own, needs_format, features));
	CHECK_OK(SHOW(layer));
	take_planes(&planes);
	CHECK_EQ(planes.call.num_planes, layer.type == CASTPORT_PLANE_PRIMARY ? 1 : 2);
	CHECK_EQ(planes.plane[planes.call.num_planes - 1].format, layer.format);
	CHECK(same_rect(planes.plane[planes.call.num_planes - 1].dst, layer.dst));
	CHECK_OK(SHOW(desktop_layer(), hidden(CASTPORT_PLANE_OVERLAY),
		      hidden(CASTPORT_PLANE_CURSOR)));
}

CASE(each_format_of_each_plane_has_to_be_declared_except_for_plain_rgb)
{
	struct castport_plane_format all[CASTPORT_MAX_PLANE_FORMATS];
	uint32_t count = list_all_formats(all);
	char row[32];

	turn_on_screen();
	for (uint32_t i = 0; i < count; i++) {
		bool primary = all[i].plane == CASTPORT_PLANE_PRIMARY;
		uint32_t format = all[i].format;

		snprintf(row, sizeof(row), "%.4s on plane %u", (char *)&format, all[i].plane);
		checking(row);
		check_needs(layer_at(all[i].plane, format,
				     primary ? WHOLE_SCREEN : AREA(-8, 450, 64, 64)),
			    !primary ||
			    (format != DRM_FORMAT_XRGB8888 && format != DRM_FORMAT_ARGB8888), 0);
	}
}

CASE(a_primary_plane_that_does_not_fill_the_screen_needs_position)
{
	static const struct castport_rect places[] = {
		{ 1, 0, 640, 480 }, { 0, 1, 640, 480 }, { 0, 0, 639, 480 }, { 0, 0, 640, 479 },
	};

	turn_on_screen();
	for (size_t i = 0; i < ARRAY_SIZE(places); i++)
		check_needs(layer_at(CASTPORT_PLANE_PRIMARY, DRM_FORMAT_XRGB8888, places[i]), false,
			    CASTPORT_READER_POSITION);
}

CASE(scaling_in_either_direction_has_to_be_declared)
{
	struct layer desktop = desktop_layer(), video = video_layer();

	turn_on_screen();
	checking("a primary plane that is stretched to the screen's width");
	desktop.src.x2 /= 2;
	check_needs(desktop, false, CASTPORT_READER_SCALING);
	checking("an overlay of half its height");
	video.dst.y2 -= 120;
	check_needs(video, true, CASTPORT_READER_SCALING);
}

CASE(rotation_needs_no_declaration_and_is_not_scaling)
{
	struct layer desktop = desktop_layer();

	turn_on_screen();
	desktop.rotation = DRM_MODE_ROTATE_180 | DRM_MODE_REFLECT_X;
	check_needs(desktop, false, 0);
	desktop = layer_at(CASTPORT_PLANE_OVERLAY, DRM_FORMAT_XRGB8888, AREA(0, 0, 64, 32));
	desktop.dst = AREA(0, 0, 32, 64);
	desktop.rotation = DRM_MODE_ROTATE_90;
	check_needs(desktop, true, 0);
	desktop.rotation = DRM_MODE_ROTATE_270;
	check_needs(desktop, true, 0);
}

CASE(plane_alpha_and_coverage_blending_have_to_be_declared)
{
	struct layer menu = layer_at(CASTPORT_PLANE_OVERLAY, DRM_FORMAT_ARGB8888,
				     AREA(8, 8, 64, 64));
	struct layer desktop = desktop_layer();

	turn_on_screen();
	checking("a faded desktop");
	desktop.alpha = CASTPORT_ALPHA_OPAQUE - 1;
	check_needs(desktop, false, CASTPORT_READER_ALPHA);
	checking("coverage");
	menu.blend = CASTPORT_BLEND_COVERAGE;
	check_needs(menu, true, CASTPORT_READER_ALPHA);
}

CASE(a_refused_commit_changes_nothing)
{
	struct layer desktop = desktop_layer();
	struct planes before, after;

	turn_on_screen();
	refresh_planes(&before);
	CHECK_EQ(SHOW(desktop, pointer_layer()), -EINVAL);
	CHECK_EQ(try_acquire(0, 0, NULL), -ETIMEDOUT);
	declare_planes(ALL_FEATURES);
	refresh_planes(&after);
	CHECK_EQ(after.call.num_planes, 1);
	CHECK_EQ(after.plane[0].components[0].buffer_id, before.plane[0].components[0].buffer_id);
}

CASE(a_declaration_replaces_the_last_and_ends_with_its_context)
{
	turn_on_planes();
	CHECK_OK(set_reader(NULL, 0, 0));
	CHECK_EQ(SHOW(pointer_layer()), -EINVAL);

	declare_planes(ALL_FEATURES);
	close_context();
	CHECK_OK(backend.wait_hotplug(TIMEOUT_MS));
	plug_monitor();
	CHECK_EQ(SHOW(pointer_layer()), -EINVAL);
}

CASE(a_declaration_may_list_planes_and_formats_that_the_port_lacks)
{
	static const struct castport_plane_format formats[] = {
		{ CASTPORT_MAX_PLANES, DRM_FORMAT_NV12 },
		{ UINT32_MAX, DRM_FORMAT_NV12 },
		{ CASTPORT_PLANE_OVERLAY, DRM_FORMAT_YUYV },
		{ CASTPORT_PLANE_CURSOR, DRM_FORMAT_ARGB8888 },
	};

	turn_on_screen();
	CHECK_OK(set_reader(formats, ARRAY_SIZE(formats), 0));
	CHECK_EQ(SHOW(video_layer()), -EINVAL);
	CHECK_OK(SHOW(pointer_layer()));
}

/* For a reader that has declared nothing. */
static void show_without_a_monitor(const struct scene *scene)
{
	turn_on_screen();
	CHECK_OK(IOCTL(DEPART, NULL));
	CHECK_OK(backend.wait_hotplug(TIMEOUT_MS));
	CHECK_OK(backend.show_planes(scene));
	plug_monitor();
}

CASE(without_a_monitor_anything_is_accepted_and_the_reader_gets_what_it_can_take)
{
	struct layer layers[] = { desktop_layer(), video_layer(), pointer_layer() };
	struct castport_color color = { .flags = CASTPORT_COLOR_CTM };
	struct planes planes;

	show_without_a_monitor(&(struct scene){ TARGET_MODE, layers, 3, &color });
	refresh_planes(&planes);
	CHECK_EQ(planes.call.num_planes, 1);
	CHECK_EQ(planes.plane[0].type, CASTPORT_PLANE_PRIMARY);
	CHECK_EQ(planes.color.flags, 0);

	checking("the planes that were left out do not stop the desktop's flips");
	layers[0].buffer = 1;
	CHECK_OK(SHOW(layers[0]));
	take_planes(&planes);

	checking("a reader that declares them gets them with no new commit");
	declare_planes(ALL_FEATURES);
	take_planes(&planes);
	CHECK_EQ(planes.call.num_planes, 3);
	CHECK(plane_fully_damaged(&planes.plane[1]));
	CHECK_EQ(planes.color.flags, CASTPORT_COLOR_CTM);
}

CASE(without_a_context_anything_is_accepted)
{
	struct planes planes;

	turn_on_screen();
	close_context();
	CHECK_OK(backend.wait_hotplug(TIMEOUT_MS));
	CHECK_OK(SHOW(video_layer(), pointer_layer()));
	declare_planes(0);
	plug_monitor();
	take_planes(&planes);
	CHECK_EQ(planes.call.num_planes, 3);
}

static void check_acquire_is_blank(void)
{
	struct castport_acquire call = { .flags = CASTPORT_ACQUIRE_REFRESH };

	CHECK_OK(IOCTL(ACQUIRE, &call));
	CHECK_OK(release(call.frame.number));
	CHECK_EQ(call.fd, -1);
	CHECK_EQ(call.frame.layout.buffer_id, 0);
	CHECK_EQ(call.frame.layout.width, TARGET_MODE.width);
	CHECK_EQ(call.frame.layout.height, TARGET_MODE.height);
}

CASE(a_reader_that_declares_nothing_gets_a_blank_screen_in_place_of_yuv)
{
	struct layer film = layer_at(CASTPORT_PLANE_PRIMARY, DRM_FORMAT_NV12, WHOLE_SCREEN);

	show_without_a_monitor(&(struct scene){ TARGET_MODE, &film, 1 });
	check_acquire_is_blank();
}

CASE(acquire_never_gives_a_plane_that_its_layout_cannot_describe)
{
	turn_on_planes();
	CHECK_OK(SHOW(layer_at(CASTPORT_PLANE_PRIMARY, DRM_FORMAT_NV12, WHOLE_SCREEN)));
	check_acquire_is_blank();
}

CASE(a_reader_that_declares_nothing_gets_the_plain_primary_plane_from_acquire)
{
	struct layer layers[] = { desktop_layer(), video_layer(), pointer_layer() };
	struct castport_acquire call = { .flags = CASTPORT_ACQUIRE_REFRESH };
	const struct castport_layout *layout = &call.frame.layout;
	struct castport_component pixels = {};

	layers[0].mark = 0x42;
	show_without_a_monitor(&(struct scene){ TARGET_MODE, layers, 3 });
	CHECK_OK(IOCTL(ACQUIRE, &call));
	pixels.fd = close_later(call.fd);
	pixels.buffer_size = layout->buffer_size;
	pixels.offset = layout->offset;
	CHECK_EQ(layout->format, DRM_FORMAT_XRGB8888);
	CHECK_EQ(layout->width, 640);
	CHECK_EQ(layout->height, 480);
	CHECK(fully_damaged(&call.frame));
	CHECK_EQ(first_byte(&pixels), 0x42);
}

CASE(a_colour_matrix_has_to_be_declared_unless_it_changes_nothing)
{
	struct castport_color color = identity_color(CASTPORT_COLOR_CTM);

	declare_planes(ALL_FEATURES & ~CASTPORT_READER_CTM);
	turn_on_screen();
	CHECK_OK(show_color(&color));
	color.ctm[8] /= 2;
	CHECK_EQ(show_color(&color), -EINVAL);
	CHECK_OK(set_reader(NULL, 0, CASTPORT_READER_CTM));
	CHECK_OK(show_color(&color));
}

CASE(a_gamma_table_is_never_refused_and_has_no_effect_unless_it_is_declared)
{
	struct castport_color color = { .flags = CASTPORT_COLOR_GAMMA };
	struct planes planes;

	turn_on_screen();
	CHECK_OK(show_color(&color));
	refresh_planes(&planes);
	CHECK_EQ(planes.color.flags, 0);
	CHECK_OK(set_reader(NULL, 0, CASTPORT_READER_GAMMA));
	refresh_planes(&planes);
	CHECK_EQ(planes.color.flags, CASTPORT_COLOR_GAMMA);
}

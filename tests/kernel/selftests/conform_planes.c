// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Conformance: frames with several planes, their damage, colour and descriptors. */
#include <fcntl.h>
#include <sys/resource.h>
#include <unistd.h>

#include "planes.h"

/* Shows the three usual planes, and leaves no frame to read. */
static void show_all_planes(void)
{
	struct planes planes;

	turn_on_planes();
	CHECK_OK(SHOW(desktop_layer(), video_layer(), pointer_layer()));
	take_planes(&planes);
}

static void check_plane_is(const struct castport_plane *plane, const struct layer *layer)
{
	CHECK_EQ(plane->type, layer->type);
	CHECK_EQ(plane->format, layer->format);
	CHECK(same_rect(plane->src, layer->src));
	CHECK(same_rect(plane->dst, layer->dst));
	CHECK_EQ(plane->rotation, layer->rotation);
	CHECK_EQ(plane->alpha, layer->alpha);
	CHECK_EQ(plane->blend, layer->blend);
	if (plane->num_components > 1) {
		CHECK_EQ(plane->color_encoding, layer->color_encoding);
		CHECK_EQ(plane->color_range, layer->color_range);
	}
}

CASE(a_frame_has_all_the_planes_of_a_commit_with_their_bytes)
{
	struct layer layers[] = { desktop_layer(), video_layer(), pointer_layer() };
	uint64_t taken = turn_on_planes(), before = now_ns();
	bool seen[1024] = {};
	struct planes planes;

	layers[0].format = DRM_FORMAT_YUV420;
	layers[0].color_encoding = CASTPORT_ENCODING_BT2020;
	layers[1].src = AREA(16, 8, 160, 120);
	layers[1].rotation = DRM_MODE_ROTATE_180 | DRM_MODE_REFLECT_Y;
	layers[1].alpha = 0x8000;
	layers[1].blend = CASTPORT_BLEND_COVERAGE;
	layers[1].color_encoding = CASTPORT_ENCODING_BT601;
	layers[1].color_range = CASTPORT_RANGE_FULL;
	for (int i = 0; i < 3; i++)
		layers[i].mark = 0x10 * (i + 1);
	CHECK_OK(show_layers(layers, 3));

	prepare_planes(&planes);
	CHECK_OK(IOCTL(ACQUIRE_PLANES, &planes.call));
	CHECK_EQ(planes.call.number, taken + 1);
	CHECK(planes.call.time_ns >= before && planes.call.time_ns <= now_ns());
	CHECK_EQ(planes.call.width, 640);
	CHECK_EQ(planes.call.height, 480);
	CHECK_EQ(planes.call.scaling, DRM_MODE_SCALE_NONE);
	CHECK_EQ(planes.color.flags, 0);
	CHECK_EQ(planes.color.pad, 0);
	CHECK_EQ(planes.call.num_planes, 3);
	for (int i = 0; i < 3; i++) {
		const struct castport_plane *plane = &planes.plane[i];

		CHECK(!plane_fault(plane, 640, 480));
		check_plane_is(plane, &layers[i]);
		CHECK(plane_fully_damaged(plane));
		for (uint32_t j = 0; j < plane->num_components; j++) {
			int fd = close_later(plane->components[j].fd);

			CHECK(fd < (int)ARRAY_SIZE(seen) && !seen[fd]);
			seen[fd] = true;
			CHECK_EQ(fcntl(fd, F_GETFD), FD_CLOEXEC);
			CHECK_EQ(first_byte(&plane->components[j]), layers[i].mark + j);
		}
	}
	CHECK_EQ(try_acquire(0, CASTPORT_ACQUIRE_REFRESH, NULL), -EBUSY);
	CHECK_OK(release(planes.call.number));
	CHECK_EQ(try_acquire(0, 0, NULL), -ETIMEDOUT);
}

CASE(planes_come_lowest_first_and_equal_ones_in_the_order_of_their_types)
{
	static const uint32_t rows[][3] = {
		/* The primary's zpos, the overlay's, and the plane that is then lowest. */
		{ 1, 0, CASTPORT_PLANE_OVERLAY }, { 0, 0, CASTPORT_PLANE_PRIMARY },
		{ 1, 1, CASTPORT_PLANE_PRIMARY }, { 0, 1, CASTPORT_PLANE_PRIMARY },
	};
	struct layer desktop = desktop_layer(), video = video_layer();
	struct planes planes;

	show_all_planes();
	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		desktop.zpos = rows[i][0];
		video.zpos = rows[i][1];
		CHECK_OK(SHOW(desktop, video));
		take_planes(&planes);
		CHECK_EQ(planes.call.num_planes, 3);
		CHECK_EQ(planes.plane[0].type, rows[i][2]);
		CHECK_EQ(planes.plane[1].type, !rows[i][2]);
		CHECK_EQ(planes.plane[2].type, CASTPORT_PLANE_CURSOR);
	}
}

CASE(a_plane_that_is_off_or_beyond_the_screen_is_left_out)
{
	struct layer pointer = pointer_layer();
	struct planes planes;

	show_all_planes();
	CHECK_OK(SHOW(hidden(CASTPORT_PLANE_PRIMARY)));
	take_planes(&planes);
	CHECK_EQ(planes.call.num_planes, 2);
	CHECK_EQ(planes.plane[0].type, CASTPORT_PLANE_OVERLAY);

	checking("a pointer of which one pixel shows");
	pointer.dst = AREA(-63, 479, 64, 64);
	CHECK_OK(SHOW(pointer, hidden(CASTPORT_PLANE_OVERLAY)));
	take_planes(&planes);
	CHECK_EQ(planes.call.num_planes, 1);
	check_plane_is(&planes.plane[0], &pointer);

	checking("a pointer beyond the screen");
	pointer.dst = AREA(640, 0, 64, 64);
	CHECK_OK(SHOW(pointer));
	take_planes(&planes);
	CHECK_EQ(planes.call.num_planes, 0);
	CHECK_EQ(planes.call.width, 640);
	CHECK_EQ(planes.call.height, 480);
}

CASE(each_plane_has_its_own_damage_from_the_corner_of_its_source)
{
	const struct castport_rect first = AREA(40, 30, 8, 8), second = AREA(100, 100, 500, 10);
	struct layer desktop = desktop_layer(), video = video_layer();
	struct planes planes;

	show_all_planes();
	video.src = AREA(32, 16, 160, 120);
	CHECK_OK(SHOW(video));
	take_planes(&planes);
	CHECK_EQ(planes.plane[0].num_damage, 0);
	CHECK(plane_fully_damaged(&planes.plane[1]));
	CHECK_EQ(planes.plane[2].num_damage, 0);

	checking("damage accumulates, and is clipped to the source");
	video.num_damage = 1;
	video.damage = &first;
	CHECK_OK(SHOW(video));
	video.damage = &second;
	desktop.damage = &first;
	desktop.num_damage = 1;
	CHECK_OK(SHOW(desktop, video));
	take_planes(&planes);
	CHECK_EQ(planes.plane[0].num_damage, 1);
	CHECK(same_rect(planes.plane[0].damage[0], first));
	CHECK_EQ(planes.plane[1].num_damage, 2);
	CHECK(same_rect(planes.plane[1].damage[0], AREA(8, 14, 8, 8)));
	CHECK(same_rect(planes.plane[1].damage[1], AREA(68, 84, 92, 10)));
	CHECK_EQ(planes.plane[2].num_damage, 0);

	checking("a refresh");
	refresh_planes(&planes);
	for (int i = 0; i < 3; i++)
		CHECK(plane_fully_damaged(&planes.plane[i]));
}

CASE(a_move_gives_a_frame_and_damages_no_other_plane)
{
	struct layer pointer = pointer_layer();
	struct planes planes;

	show_all_planes();
	pointer.dst = AREA(300, 200, 64, 64);
	CHECK_OK(SHOW(pointer));
	take_planes(&planes);
	CHECK(same_rect(planes.plane[2].dst, pointer.dst));
	CHECK_EQ(planes.plane[0].num_damage, 0);
	CHECK_EQ(planes.plane[1].num_damage, 0);
}

CASE(a_plane_that_comes_back_is_fully_damaged)
{
	struct layer video = video_layer();
	struct planes planes;

	show_all_planes();
	CHECK_OK(SHOW(hidden(CASTPORT_PLANE_OVERLAY)));
	video.damage = &AREA(0, 0, 2, 2);
	video.num_damage = 1;
	CHECK_OK(SHOW(video));
	take_planes(&planes);
	CHECK(plane_fully_damaged(&planes.plane[1]));
}

static int flip_layer(void *layer)
{
	return show_layers(layer, 1);
}

static void check_flip_waits(struct layer next)
{
	struct planes held;
	struct job *flip;

	acquire_planes(&held, CASTPORT_ACQUIRE_REFRESH);
	flip = start_job(flip_layer, &next);
	CHECK(job_blocks(flip));
	CHECK(!job_ends_within(flip, QUIET_MS));
	CHECK_OK(release(held.call.number));
	CHECK_OK(finish_job(flip));
}

CASE(CHUNK12_a_flip_waits_for_the_release_of_the_buffer_of_any_plane)
{
	struct layer layers[] = { desktop_layer(), video_layer(), pointer_layer() };
	static const char *const names[] = { "primary", "overlay", "cursor" };

	show_all_planes();
	for (uint32_t i = 0; i < ARRAY_SIZE(layers); i++) {
		checking(names[i]);
		layers[i].buffer = 1;
		check_flip_waits(layers[i]);
		check_flip_waits(hidden(i));
	}
}

CASE(CHUNK12_a_commit_that_hands_back_no_held_buffer_does_not_wait)
{
	struct layer video = video_layer(), pointer = pointer_layer();
	struct planes held;

	turn_on_planes();
	CHECK_OK(SHOW(video));
	acquire_planes(&held, 0);
	video.dst = AREA(0, 0, 320, 240);
	CHECK_OK(finish_job(start_job(flip_layer, &video)));
	CHECK_OK(finish_job(start_job(flip_layer, &pointer)));
	pointer.buffer = 1;
	CHECK_OK(finish_job(start_job(flip_layer, &pointer)));
	CHECK_OK(release(held.call.number));
}

CASE(CHUNK12_a_reader_of_the_primary_plane_alone_holds_no_other_buffer)
{
	struct layer video = video_layer();
	struct castport_frame held;

	show_all_planes();
	CHECK_OK(try_acquire(0, CASTPORT_ACQUIRE_REFRESH, &held));
	video.buffer = 1;
	CHECK_OK(finish_job(start_job(flip_layer, &video)));
	CHECK_OK(release(held.number));
}

CASE(CHUNK12_a_frame_is_stale_if_a_flip_gave_up_on_any_of_its_buffers)
{
	struct layer video = video_layer();
	struct planes planes;

	create_device(50, false);
	show_all_planes();
	acquire_planes(&planes, CASTPORT_ACQUIRE_REFRESH);
	video.buffer = 1;
	CHECK_OK(SHOW(video));
	CHECK_EQ(release(planes.call.number), -ESTALE);
	take_planes(&planes);
	for (int i = 0; i < 3; i++)
		CHECK(plane_fully_damaged(&planes.plane[i]));
}

CASE(a_change_of_colour_gives_a_frame_and_lasts_until_the_next)
{
	struct castport_color color = identity_color(CASTPORT_COLOR_CTM | CASTPORT_COLOR_GAMMA);
	struct planes planes;

	show_all_planes();
	for (int i = 0; i < 9; i++)
		color.ctm[i] = (uint64_t)(i % 2) << 63 | CTM_ONE * (i + 1) / 10;
	for (int i = 0; i < CASTPORT_GAMMA_SIZE; i++) {
		color.gamma[i][1] = i * 200;
		color.gamma[i][2] = i * 100;
	}
	CHECK_OK(show_color(&color));
	take_planes(&planes);
	CHECK(!memcmp(&planes.color, &color, sizeof(color)));
	CHECK_EQ(planes.call.num_planes, 3);

	CHECK_OK(SHOW(pointer_layer()));
	take_planes(&planes);
	CHECK(!memcmp(&planes.color, &color, sizeof(color)));

	color.flags = 0;
	CHECK_OK(show_color(&color));
	take_planes(&planes);
	CHECK_EQ(planes.color.flags, 0);
}

static uint32_t steps_of(const struct castport_color *color)
{
	struct planes planes;

	CHECK_OK(show_color(color));
	refresh_planes(&planes);
	return planes.color.flags;
}

CASE(a_colour_step_that_changes_nothing_is_left_out)
{
	struct castport_color same = identity_color(CASTPORT_COLOR_CTM | CASTPORT_COLOR_GAMMA);
	struct castport_color color = same;

	turn_on_planes();
	CHECK_EQ(steps_of(&color), 0);
	for (int i = 0; i < 9; i++) {
		color = same;
		color.ctm[i] += CTM_ONE / 8;
		CHECK_EQ(steps_of(&color), CASTPORT_COLOR_CTM);
	}
	for (int channel = 0; channel < 3; channel++) {
		color = same;
		color.gamma[channel * 255 / 2][channel] ^= 0x400;
		CHECK_EQ(steps_of(&color), CASTPORT_COLOR_GAMMA);
	}
}

CASE(a_reader_need_not_take_the_colour)
{
	struct planes planes;

	turn_on_planes();
	CHECK_OK(show_color(&(struct castport_color){ .flags = CASTPORT_COLOR_GAMMA }));
	prepare_planes(&planes);
	planes.call.color_ptr = 0;
	CHECK_OK(IOCTL(ACQUIRE_PLANES, &planes.call));
	close_planes(&planes);
}

CASE(a_later_version_of_a_structure_is_taken_if_its_new_fields_are_zero)
{
	static const unsigned long requests[] = {
		CASTPORT_IOCTL_SET_READER, CASTPORT_IOCTL_SET_POLL, CASTPORT_IOCTL_ACQUIRE_PLANES,
	};
	uint64_t argument[32];
	struct planes planes;

	plug_monitor();
	prepare_planes(&planes);
	planes.call.flags = CASTPORT_ACQUIRE_REFRESH;
	for (size_t i = 0; i < ARRAY_SIZE(requests); i++) {
		unsigned long larger = requests[i] + (16 << _IOC_SIZESHIFT);
		uint8_t *first = (uint8_t *)argument + _IOC_SIZE(requests[i]);

		memset(argument, 0, sizeof(argument));
		if (requests[i] == CASTPORT_IOCTL_ACQUIRE_PLANES)
			memcpy(argument, &planes.call, sizeof(planes.call));
		first[0] = 1;
		CHECK_EQ(control(larger, argument), -E2BIG);
		first[0] = 0;
		first[15] = 1;
		CHECK_EQ(control(larger, argument), -E2BIG);
		first[15] = 0;
		first[16] = 1;
		CHECK_OK(control(larger, argument));
		CHECK_EQ(first[16], 1);
		CHECK_EQ(control(requests[i] - (4 << _IOC_SIZESHIFT), argument), -EINVAL);
		CHECK_EQ(control(requests[i] ^ IOC_OUT, argument), -ENOTTY);
	}
	memcpy(&planes.call, argument, sizeof(planes.call));
	CHECK_EQ(planes.call.width, 640);
	CHECK_OK(release(planes.call.number));
}

CASE(the_unknown_end_of_a_larger_plane_is_zeroed)
{
	struct {
		struct castport_plane plane;
		uint64_t later[3];
	} larger[CASTPORT_MAX_PLANES + 1];
	struct planes planes;

	show_all_planes();
	memset(larger, 0xff, sizeof(larger));
	prepare_planes(&planes);
	planes.call.flags = CASTPORT_ACQUIRE_REFRESH;
	planes.call.planes_ptr = (uintptr_t)larger;
	planes.call.plane_size = sizeof(*larger);
	planes.call.num_planes = ARRAY_SIZE(larger);
	CHECK_OK(IOCTL(ACQUIRE_PLANES, &planes.call));
	CHECK_EQ(planes.call.num_planes, 3);
	for (uint32_t i = 0; i < 3; i++) {
		planes.plane[i] = larger[i].plane;
		CHECK_EQ(larger[i].plane.type, i);
		CHECK(!plane_fault(&larger[i].plane, 640, 480));
		CHECK(!larger[i].later[0] && !larger[i].later[1] && !larger[i].later[2]);
	}
	close_planes(&planes);
	CHECK_EQ(larger[3].plane.type, UINT32_MAX);
}

static unsigned int count_descriptors(void)
{
	unsigned int count = 0;

	for (int fd = 0; fd < 256; fd++)
		count += fcntl(fd, F_GETFD) >= 0;
	return count;
}

CASE(an_array_that_is_too_short_gets_the_length_and_the_frame_stays_waiting)
{
	struct layer desktop = desktop_layer();
	unsigned int descriptors;
	struct planes planes;

	show_all_planes();
	desktop.damage = &AREA(8, 8, 8, 8);
	desktop.num_damage = 1;
	CHECK_OK(SHOW(desktop));
	descriptors = count_descriptors();
	prepare_planes(&planes);
	planes.call.num_planes = 2;
	CHECK_EQ(IOCTL(ACQUIRE_PLANES, &planes.call), -EMSGSIZE);
	CHECK_EQ(planes.call.num_planes, 3);
	CHECK_EQ(count_descriptors(), descriptors);
	take_planes(&planes);
	CHECK(same_rect(planes.plane[0].damage[0], *desktop.damage));
}

/* @call is for a waiting frame with three planes. */
static void check_nothing_is_lost(struct castport_acquire_planes *call, int error,
				  const struct rlimit *limit)
{
	unsigned int descriptors = count_descriptors();
	struct planes planes;
	struct rlimit usual;
	int ret;

	CHECK_OK(getrlimit(RLIMIT_NOFILE, &usual));
	CHECK_OK(setrlimit(RLIMIT_NOFILE, limit ?: &usual));
	ret = IOCTL(ACQUIRE_PLANES, call);
	CHECK_OK(setrlimit(RLIMIT_NOFILE, &usual));
	CHECK_EQ(ret, error);
	CHECK_EQ(count_descriptors(), descriptors);
	take_planes(&planes);
	CHECK_EQ(planes.call.num_planes, 3);
	CHECK(plane_fully_damaged(&planes.plane[1]));
}

CASE(a_bad_pointer_loses_no_frame_and_leaks_no_descriptor)
{
	struct planes planes;

	show_all_planes();
	CHECK_OK(SHOW(video_layer()));
	prepare_planes(&planes);
	planes.call.planes_ptr = backend.bad_address;
	check_nothing_is_lost(&planes.call, -EFAULT, NULL);
	if (!backend.bad_address)
		return;

	CHECK_OK(SHOW(video_layer()));
	prepare_planes(&planes);
	planes.call.color_ptr = backend.bad_address;
	check_nothing_is_lost(&planes.call, -EFAULT, NULL);
}

CASE(running_out_of_descriptors_half_way_loses_no_frame_and_leaks_none)
{
	struct planes planes;
	struct rlimit limit;

	show_all_planes();
	CHECK_OK(SHOW(video_layer()));
	CHECK_OK(getrlimit(RLIMIT_NOFILE, &limit));
	/* The frame needs four descriptors. */
	limit.rlim_cur = 0;
	for (int unused = 0; unused < 2; limit.rlim_cur++)
		unused += fcntl(limit.rlim_cur, F_GETFD) < 0;
	prepare_planes(&planes);
	check_nothing_is_lost(&planes.call, -EMFILE, &limit);
}

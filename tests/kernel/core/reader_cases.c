// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* How frames with planes are handed over, in the corners that the conformance cases leave. */
#include <unistd.h>

#include "../selftests/planes.h"
#include "strict.h"

static struct layer with_spot(struct layer layer)
{
	static const struct castport_rect spot = { 2, 2, 4, 4 };

	layer.damage = &spot;
	layer.num_damage = 1;
	return layer;
}

static void expect_whole_screen(void)
{
	struct castport_frame frame = take_frame();

	CHECK(fully_damaged(&frame));
}

CASE(acquire_gives_full_damage_for_a_change_that_it_cannot_describe)
{
	struct layer moved = with_spot(video_layer()), film = desktop_layer();

	turn_on_planes();
	CHECK_OK(SHOW(desktop_layer(), video_layer()));
	take_frame();
	CHECK_OK(SHOW(video_layer()));
	expect_whole_screen();

	moved.dst.x1++;
	CHECK_OK(SHOW(moved));
	CHECK_OK(SHOW(with_spot(desktop_layer())));
	expect_whole_screen();

	film.format = DRM_FORMAT_NV12;
	CHECK_OK(SHOW(film));
	take_frame();
	CHECK_OK(SHOW(with_spot(film)));
	expect_whole_screen();
}

CASE(a_declaration_on_a_blank_screen_gives_no_frame_and_a_blank_frame_has_a_plain_layout)
{
	struct castport_frame frame;
	void *buffer = &frame;

	plug_monitor();
	declare_planes(ALL_FEATURES);
	CHECK_EQ(castport_context_take_frame(strict.context, 0, &frame, &buffer), -EAGAIN);
	CHECK(!buffer);
	CHECK_OK(try_acquire(0, CASTPORT_ACQUIRE_REFRESH, &frame));
	CHECK_EQ(frame.layout.format, DRM_FORMAT_XRGB8888);
	CHECK_EQ(frame.layout.rotation, DRM_MODE_ROTATE_0);
}

static void restore_stdin(void *saved)
{
	dup2((intptr_t)saved, STDIN_FILENO);
}

CASE(a_buffer_may_get_descriptor_zero_and_a_failed_acquire_leaves_the_frame_held)
{
	struct castport_acquire call = {};

	turn_on_screen();
	show(1, NULL, 0);
	defer(restore_stdin, (void *)(intptr_t)close_later(dup(STDIN_FILENO)));
	close(STDIN_FILENO);
	CHECK_OK(IOCTL(ACQUIRE, &call));
	CHECK_EQ(call.fd, STDIN_FILENO);
	CHECK_EQ(strict.last_component, 0);
	CHECK_EQ(IOCTL(ACQUIRE, &call), -EBUSY);
	CHECK_OK(release(call.frame.number));
}

CASE(each_component_gets_one_descriptor_and_one_failure_fails_the_call)
{
	struct planes planes;

	turn_on_planes();
	CHECK_OK(SHOW(video_layer()));
	prepare_planes(&planes);
	strict.descriptors_left = 1;
	CHECK_EQ(IOCTL(ACQUIRE_PLANES, &planes.call), -EMFILE);
	take_planes(&planes);
	CHECK_EQ(strict.last_component, 1);
}

static struct planes planes_call;

static int fail_once_the_frame_is_out(void)
{
	before_copy(&planes_call.call, fail_once_the_frame_is_out);
	return planes_call.call.number ? -EFAULT : 0;
}

CASE(acquiring_planes_cannot_fail_after_it_has_opened_the_descriptors)
{
	static __u64 large_entry[4096 / sizeof(__u64)];
	struct castport_screen screen = screen_of(0, TARGET_MODE);

	turn_on_screen();
	screen.scaling = DRM_MODE_SCALE_CENTER;
	commit(screen, NULL);
	planes_call.call = (struct castport_acquire_planes){
		.planes_ptr = (uintptr_t)large_entry,
		.plane_size = sizeof(large_entry),
		.num_planes = 1,
	};
	before_copy(&planes_call.call, fail_once_the_frame_is_out);
	CHECK_OK(IOCTL(ACQUIRE_PLANES, &planes_call.call));
	memcpy(planes_call.plane, large_entry, sizeof(*planes_call.plane));
	close_planes(&planes_call);
	CHECK_EQ(planes_call.call.scaling, DRM_MODE_SCALE_CENTER);
}

static int fail_copy(void)
{
	return -EFAULT;
}

CASE(exactly_the_unknown_part_of_a_much_larger_structure_must_be_zero)
{
	enum { SIZE = 208 };
	const unsigned int request =
		_IOC(_IOC_WRITE, CASTPORT_IOCTL_BASE, _IOC_NR(CASTPORT_IOCTL_SET_POLL), SIZE);
	__u8 argument[2 * SIZE] = {};

	open_context();
	memset(argument + SIZE, 1, SIZE);
	CHECK_OK(control(request, argument));
	for (size_t i = sizeof(struct castport_set_poll); i < SIZE; i++) {
		argument[i] = 1;
		CHECK_EQ(control(request, argument), -E2BIG);
		argument[i] = 0;
	}
	before_copy(argument + sizeof(struct castport_set_poll), fail_copy);
	CHECK_EQ(control(request, argument), -EFAULT);
}

CASE(a_plane_needs_all_its_features_and_an_unknown_format_stands_for_no_other)
{
	const struct castport_plane_format unknown = { CASTPORT_PLANE_OVERLAY, DRM_FORMAT_YUYV };
	struct layer layer = desktop_layer();

	plug_monitor();
	layer.dst.x2--;
	layer.alpha--;
	declare_planes(ALL_FEATURES & ~CASTPORT_READER_POSITION);
	CHECK_EQ(SHOW(layer), -EINVAL);
	CHECK_OK(set_reader(&unknown, 1, ALL_FEATURES));
	layer = layer_at(CASTPORT_PLANE_OVERLAY, DRM_FORMAT_XRGB8888, WHOLE_SCREEN);
	CHECK_EQ(SHOW(layer), -EINVAL);
}

CASE(a_polled_queue_counts_whatever_the_others_hold)
{
	__u64 number = turn_on_screen();

	show(1, NULL, 0);
	CHECK_OK(complete_chunk(number, 0));
	CHECK_OK(backend.send_message("", 0, 0));
	CHECK_OK(IOCTL(SET_POLL, &(struct castport_set_poll){ CASTPORT_POLL_FRAMES }));
	CHECK(backend.readable(strict.context, 0));
}

CASE(the_first_frame_of_planes_is_fully_damaged_without_a_declaration)
{
	struct planes planes;

	need_device();
	commit(screen_of(0, TARGET_MODE), NULL);
	open_context();
	take_planes(&planes);
	CHECK(plane_fully_damaged(&planes.plane[0]));
}

/* A revocation takes the context away just before it unplugs the monitor. */
CASE(any_plane_is_accepted_while_a_context_is_being_revoked)
{
	struct layer video = video_layer();
	struct castport_scanout scanout = scanout_of(&video);

	need_device();
	strict.port.monitor.connected = true;
	CHECK(castport_port_accepts_plane(&strict.port, &scanout.plane, &TARGET_MODE));
}

CASE(CHUNK12_no_flip_waits_for_a_session_that_is_stopping)
{
	turn_on_screen();
	show(0, NULL, 0);
	acquire();
	commit(screen_of(1, TARGET_MODE), NULL);
	CHECK_OK(set_state(CASTPORT_STATE_STOP_PENDING));
	CHECK_EQ(castport_port_flip_wait_ms(&strict.port), 0);
}

CASE(a_commit_changes_only_what_it_names_unless_it_turns_the_output_off)
{
	struct castport_screen screen = screen_of(1, TARGET_MODE);
	__u64 number = turn_on_screen();

	screen.color.flags = CASTPORT_COLOR_GAMMA;
	castport_port_show(&strict.port, &screen, &(struct castport_commit){});
	CHECK_EQ(strict.context->frames.last, number);
	CHECK_EQ(strict.port.screen.color.flags, 0);
	CHECK_EQ(strict.buffers[0].references, 1);

	castport_port_show(&strict.port, &(struct castport_screen){}, &(struct castport_commit){});
	CHECK_EQ(strict.buffers[0].references, 0);
}

CASE(commits_on_a_screen_that_stays_off_or_blank_cause_nothing)
{
	struct castport_screen blank = { .mode = TARGET_MODE };
	struct castport_message message;
	__u64 number;

	plug_monitor();
	modeset((struct castport_screen){});
	CHECK_EQ(next_message(0, &message), -ETIMEDOUT);
	modeset(blank);
	number = take_frame().number;
	commit(blank, NULL);
	CHECK_EQ(strict.context->frames.last, number);
}

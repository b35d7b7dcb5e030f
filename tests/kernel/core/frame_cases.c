// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Frames from commits that the conformance backends cannot make, and from DIRTYFB. */
#include <drm_mode.h>

#include "strict.h"

static const struct castport_rect spot = { 20, 20, 30, 30 };
static const struct castport_rect off_screen = { 2000, 2000, 2010, 2010 };

static unsigned int frames_announced;
static __u64 last_announced;

static void announce_frame(struct castport_context *ctx, __u64 number)
{
	ENFORCE(locks_held() == HOLDS_CALLBACK);
	frames_announced++;
	last_announced = number;
}

static void watch_new_frames(void)
{
	frames_announced = 0;
	strict.ops.new_frame = announce_frame;
}

static void draw_in_place(unsigned int buffer, struct castport_rect rect)
{
	castport_port_dirty(&strict.port, &strict.buffers[buffer],
			    &(struct castport_damage){ 1, { rect } });
	CHECK_EQ(locks_held(), 0);
}

static void expect_full_damage(void)
{
	struct castport_frame frame = take_frame();

	CHECK(fully_damaged(&frame));
}

/* The entries after the damage are checked too, since they are copied out. */
static void expect_only_the_spot(void)
{
	const struct castport_rect want[CASTPORT_MAX_DAMAGE] = { spot };
	struct castport_frame frame = take_frame();

	CHECK_EQ(frame.num_damage, 1);
	CHECK(!memcmp(frame.damage, want, sizeof(want)));
}

static void expect_no_frame(void)
{
	CHECK_EQ(try_acquire(0, 0, NULL), -ETIMEDOUT);
}

CASE(the_miniport_hears_of_each_frame_that_can_be_acquired)
{
	need_device();
	watch_new_frames();
	commit(screen_of(0, TARGET_MODE), NULL);
	draw_in_place(0, spot);
	CHECK_EQ(frames_announced, 0);

	plug_monitor();
	commit(screen_of(0, TARGET_MODE), &spot);
	CHECK_EQ(last_announced, take_frame().number);
	draw_in_place(0, spot);
	CHECK_EQ(last_announced, take_frame().number);
	CHECK_EQ(frames_announced, 2);
}

CASE(a_commit_with_no_visible_damage_is_dropped)
{
	__u64 taken = turn_on_screen();
	struct log log;

	watch_new_frames();
	commit(screen_of(0, TARGET_MODE), &off_screen);
	expect_no_frame();
	CHECK_EQ(frames_announced, 0);
	read_log(&log);
	CHECK(find_chunk(&log, CASTPORT_CHUNK_FRAME_DROPPED, taken + 1));
}

CASE(drawing_on_the_shown_buffer_gives_a_frame_with_only_that_damage)
{
	turn_on_screen();
	draw_in_place(0, spot);
	draw_in_place(0, (struct castport_rect){ 100, 100, 110, 110 });
	CHECK_EQ(take_frame().num_damage, 2);
	draw_in_place(0, spot);
	expect_only_the_spot();
}

CASE(drawing_on_another_buffer_gives_full_damage_to_the_next_commit_only)
{
	turn_on_screen();
	draw_in_place(1, spot);
	expect_no_frame();
	commit(screen_of(1, TARGET_MODE), &spot);
	expect_full_damage();
	commit(screen_of(1, TARGET_MODE), &spot);
	expect_only_the_spot();
}

CASE(damage_is_full_whenever_the_geometry_changes)
{
	struct castport_screen changed[6];

	turn_on_screen();
	for (size_t i = 0; i < ARRAY_SIZE(changed); i++)
		changed[i] = screen_of(0, TARGET_MODE);
	PRIMARY(changed[0]).plane.src = (struct castport_rect){ 1, 0, 641, 480 };
	PRIMARY(changed[1]).plane.src = (struct castport_rect){ 0, 1, 640, 481 };
	PRIMARY(changed[2]).plane.format = CASTPORT_FORMAT_ARGB8888;
	PRIMARY(changed[3]).plane.rotation = DRM_MODE_ROTATE_180;
	changed[4].scaling++;
	PRIMARY(changed[5]).buffer = NULL;
	for (size_t i = 0; i < ARRAY_SIZE(changed); i++) {
		commit(changed[i], &spot);
		expect_full_damage();
		commit(screen_of(0, TARGET_MODE), &spot);
		expect_full_damage();
	}
}

CASE(damage_is_full_after_a_modeset_to_the_same_mode)
{
	turn_on_screen();
	modeset(screen_of(0, TARGET_MODE));
	expect_full_damage();
}

CASE(a_blank_screen_gives_a_frame_only_when_a_mode_is_set)
{
	struct castport_screen blank = { .mode = OTHER_MODE };

	plug_monitor();
	modeset(blank);
	CHECK_EQ(take_frame().layout.width, OTHER_MODE.width);
	commit(blank, NULL);
	expect_no_frame();
	modeset((struct castport_screen){});
	expect_no_frame();
}

CASE(a_blank_frame_has_no_size_and_no_damage_without_a_monitor)
{
	struct castport_frame frame;

	start_session();
	CHECK_OK(try_acquire(0, CASTPORT_ACQUIRE_REFRESH, &frame));
	CHECK_EQ(frame.layout.width, 0);
	CHECK_EQ(frame.num_damage, 0);
}

CASE(a_rotated_frame_has_the_size_of_its_buffer)
{
	struct castport_screen screen;

	turn_on_screen();
	screen = screen_of(0, MODE(480, 640, 60));
	screen.mode = TARGET_MODE;
	PRIMARY(screen).plane.dst = PRIMARY(screen_of(0, TARGET_MODE)).plane.dst;
	PRIMARY(screen).plane.rotation = DRM_MODE_ROTATE_90;
	commit(screen, NULL);
	CHECK_EQ(take_frame().layout.width, 480);
}

CASE(CHUNK12_a_flip_within_the_held_buffer_waits_but_only_once)
{
	struct castport_screen panned;

	turn_on_screen();
	show(0, NULL, 0);
	acquire();
	panned = screen_of(0, TARGET_MODE);
	PRIMARY(panned).plane.src = (struct castport_rect){ 0, 480, 640, 960 };
	commit(panned, NULL);
	CHECK_EQ(castport_port_flip_wait_ms(&strict.port), HOLD_MS);
	castport_port_flip_done(&strict.port);
	CHECK_EQ(castport_port_flip_wait_ms(&strict.port), 0);
}

CASE(CHUNK12_no_flip_waits_for_a_blank_frame)
{
	plug_monitor();
	CHECK_OK(try_acquire(0, CASTPORT_ACQUIRE_REFRESH, NULL));
	commit(screen_of(0, TARGET_MODE), NULL);
	CHECK_EQ(castport_port_flip_wait_ms(&strict.port), 0);
}

CASE(a_frame_that_cannot_be_handed_over_is_offered_again_with_full_damage)
{
	unsigned int wakes;

	turn_on_screen();
	show(0, &spot, 1);
	wakes = strict.wakes[CASTPORT_QUEUE_FRAMES];
	strict.descriptors_left = 0;
	CHECK_EQ(try_acquire(0, 0, NULL), -EMFILE);
	CHECK(strict.wakes[CASTPORT_QUEUE_FRAMES] > wakes);
	expect_full_damage();
}

static struct castport_acquire acquire_call;

/* Fails every copy of the argument after the one that has stored the descriptor. */
static int fail_once_the_descriptor_is_out(void)
{
	before_copy(&acquire_call, fail_once_the_descriptor_is_out);
	return acquire_call.fd < 0 ? 0 : -EFAULT;
}

CASE(an_acquire_cannot_fail_after_it_has_opened_the_descriptor)
{
	turn_on_screen();
	show(1, NULL, 0);
	acquire_call = (struct castport_acquire){ .fd = -1 };
	before_copy(&acquire_call, fail_once_the_descriptor_is_out);
	CHECK_OK(IOCTL(ACQUIRE, &acquire_call));
	close_later(acquire_call.fd);
}

// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Conformance: frames, their damage, and who may touch a buffer when. */
#include <drm_fourcc.h>
#include <fcntl.h>
#include <sys/mman.h>

#include "session.h"

static const struct castport_rect top_left = { 8, 8, 24, 24 };
static const struct castport_rect bottom_right = { 600, 440, 640, 480 };
static const struct castport_rect middle = { 320, 240, 321, 241 };

CASE(CHUNK1_the_port_numbers_the_updates_of_each_context_from_1)
{
	uint64_t first = turn_on_screen();

	CHECK_EQ(first, 1);
	show(1, NULL, 0);
	CHECK_EQ(take_frame().number, 2);
	show(0, NULL, 0);
	CHECK_EQ(take_frame().number, 3);
	close_context();
	plug_monitor();
	CHECK_EQ(take_frame().number, 1);
}

CASE(CHUNK2_frame_start_is_reported_when_the_frame_is_committed)
{
	uint64_t number = turn_on_screen() + 1, before = now_ns(), after;
	const struct castport_log_record *start;
	struct castport_frame frame;
	struct log log;

	show(1, NULL, 0);
	after = now_ns();
	read_log(&log);
	CHECK_EQ(log.count, 1);
	start = find_chunk(&log, CASTPORT_CHUNK_FRAME_START, CASTPORT_CHUNK_ID(number, 0));
	CHECK(start);
	CHECK(start->time_ns >= before && start->time_ns <= after);

	frame = take_frame();
	CHECK_EQ(frame.number, number);
	CHECK_EQ(frame.time_ns, start->time_ns);
	CHECK_EQ(next_chunk(0, NULL), -ETIMEDOUT);
}

CASE(CHUNK6_a_superseded_frame_is_reported_dropped_and_the_newest_wins)
{
	uint64_t taken = turn_on_screen();
	struct log log;

	show(1, NULL, 0);
	show(0, NULL, 0);
	CHECK_EQ(take_frame().number, taken + 2);
	CHECK_EQ(try_acquire(0, 0, NULL), -ETIMEDOUT);
	read_log(&log);
	CHECK(find_chunk(&log, CASTPORT_CHUNK_FRAME_DROPPED, taken + 1));
	CHECK(!find_chunk(&log, CASTPORT_CHUNK_FRAME_DROPPED, taken));
	CHECK(!find_chunk(&log, CASTPORT_CHUNK_FRAME_DROPPED, taken + 2));
}

CASE(CHUNK6_stopping_drops_the_waiting_frame_and_starts_no_more)
{
	uint64_t taken = turn_on_screen();
	struct log log;

	show(1, NULL, 0);
	CHECK_OK(set_state(CASTPORT_STATE_STOP_PENDING));
	show(0, NULL, 0);
	read_log(&log);
	CHECK(find_chunk(&log, CASTPORT_CHUNK_FRAME_DROPPED, taken + 1));
	CHECK(!find_chunk(&log, CASTPORT_CHUNK_FRAME_START, taken + 2));
}

CASE(a_frame_is_the_committed_buffer)
{
	struct picture picture = { .mode = TARGET_MODE, .buffer = 1, .colour = 0x123456 };
	struct castport_acquire call = { .wait = WAIT(TIMEOUT_MS) };
	const struct castport_layout *layout = &call.frame.layout;
	uint32_t colour;
	uint8_t *pixels;

	turn_on_screen();
	CHECK_OK(backend.show(&picture));
	CHECK_OK(IOCTL(ACQUIRE, &call));
	CHECK_EQ(fcntl(close_later(call.fd), F_GETFD), FD_CLOEXEC);
	CHECK_EQ(layout->format, DRM_FORMAT_XRGB8888);
	CHECK_EQ(layout->width, 640);
	CHECK_EQ(layout->height, 480);
	CHECK(layout->offset + layout->stride * layout->height <= layout->buffer_size);
	pixels = mmap(NULL, layout->buffer_size, PROT_READ, MAP_SHARED, call.fd, 0);
	CHECK(pixels != MAP_FAILED);
	memcpy(&colour, pixels + layout->offset, sizeof(colour));
	munmap(pixels, layout->buffer_size);
	CHECK_EQ(colour, picture.colour);
}

CASE(a_buffer_keeps_its_id_and_shares_it_with_no_other)
{
	uint64_t ids[3];

	turn_on_screen();
	for (unsigned int i = 0; i < ARRAY_SIZE(ids); i++) {
		show(!(i % 2), NULL, 0);
		ids[i] = take_frame().layout.buffer_id;
		CHECK(ids[i]);
	}
	CHECK(ids[0] != ids[1]);
	CHECK_EQ(ids[2], ids[0]);
}

CASE(a_waiting_reader_is_woken_by_a_frame)
{
	struct castport_acquire call = { .wait = WAIT(TIMEOUT_MS) };
	uint64_t taken = turn_on_screen();
	struct job *reader = start_control(CASTPORT_IOCTL_ACQUIRE, &call);

	CHECK(job_blocks(reader));
	show(1, NULL, 0);
	CHECK_OK(finish_job(reader));
	close_later(call.fd);
	CHECK_EQ(call.frame.number, taken + 1);
}

CASE(the_screen_is_blank_until_something_is_shown)
{
	struct castport_acquire call = { .flags = CASTPORT_ACQUIRE_REFRESH };

	plug_monitor();
	CHECK_OK(IOCTL(ACQUIRE, &call));
	CHECK_EQ(call.fd, -1);
	CHECK_EQ(call.frame.layout.buffer_id, 0);
	CHECK_EQ(call.frame.layout.width, TARGET_MODE.width);
	CHECK_EQ(call.frame.layout.height, TARGET_MODE.height);
	CHECK_EQ(call.frame.num_damage, 1);
}

CASE(damage_is_what_the_commit_said)
{
	const struct castport_rect both[] = { top_left, bottom_right };
	struct castport_frame frame;

	turn_on_screen();
	show(0, both, 2);
	frame = take_frame();
	CHECK_EQ(frame.num_damage, 2);
	CHECK(!memcmp(frame.damage, both, sizeof(both)));
}

CASE(damage_accumulates_until_acquired_and_then_starts_afresh)
{
	struct castport_frame frame;

	turn_on_screen();
	show(0, &top_left, 1);
	show(0, &bottom_right, 1);
	frame = take_frame();
	CHECK(damage_covers(&frame, top_left));
	CHECK(damage_covers(&frame, bottom_right));
	CHECK(!damage_covers(&frame, middle));

	show(0, &middle, 1);
	frame = take_frame();
	CHECK(damage_covers(&frame, middle));
	CHECK(!damage_covers(&frame, top_left));
}

CASE(damage_of_more_rectangles_than_a_frame_holds_loses_none)
{
	struct castport_rect many[3 * CASTPORT_MAX_DAMAGE];
	struct castport_frame frame;

	for (size_t i = 0; i < ARRAY_SIZE(many); i++)
		many[i] = AREA(i * 13, i * 97 % 470, 5, 5);
	turn_on_screen();
	show(0, many, ARRAY_SIZE(many) / 2);
	show(0, many + ARRAY_SIZE(many) / 2, ARRAY_SIZE(many) / 2);
	frame = take_frame();
	for (size_t i = 0; i < ARRAY_SIZE(many); i++)
		CHECK(damage_covers(&frame, many[i]));
}

CASE(damage_is_clipped_to_the_picture)
{
	struct castport_frame frame;

	turn_on_screen();
	show(0, &AREA(600, 440, 1000, 1000), 1);
	frame = take_frame();
	CHECK_EQ(frame.num_damage, 1);
	CHECK(!memcmp(frame.damage, &bottom_right, sizeof(bottom_right)));
}

CASE(damage_is_full_after_a_modeset)
{
	struct picture picture = { .mode = HALF_RATE_MODE, .damage = &top_left, .num_damage = 1 };
	struct castport_frame frame;

	turn_on_screen();
	CHECK_OK(backend.show(&picture));
	frame = take_frame();
	CHECK(fully_damaged(&frame));
}

CASE(damage_is_full_for_a_new_session_which_gets_the_current_buffer)
{
	struct castport_frame frame;

	turn_on_screen();
	show(0, &top_left, 1);
	take_frame();
	close_context();
	plug_monitor();
	frame = take_frame();
	CHECK(frame.layout.buffer_id);
	CHECK(fully_damaged(&frame));
}

CASE(damage_is_full_on_a_refresh)
{
	struct castport_frame frame;

	turn_on_screen();
	CHECK_EQ(try_acquire(0, 0, NULL), -ETIMEDOUT);
	CHECK_OK(try_acquire(0, CASTPORT_ACQUIRE_REFRESH, &frame));
	CHECK(frame.layout.buffer_id);
	CHECK(fully_damaged(&frame));
}

static int flip_to_buffer_0(void *unused)
{
	struct picture picture = { .mode = TARGET_MODE, .damage = &top_left, .num_damage = 1 };

	return backend.show(&picture);
}

static uint64_t hold_buffer_1(void)
{
	turn_on_screen();
	show(1, NULL, 0);
	return acquire().number;
}

static struct job *start_blocked_flip(void)
{
	struct job *flip = start_job(flip_to_buffer_0, NULL);

	CHECK(job_blocks(flip));
	CHECK(!job_ends_within(flip, QUIET_MS));
	return flip;
}

CASE(CHUNK12_a_flip_waits_for_the_release_of_the_buffer_it_hands_back)
{
	uint64_t held = hold_buffer_1();
	struct job *flip = start_blocked_flip();

	CHECK_OK(release(held));
	CHECK_OK(finish_job(flip));
	CHECK_EQ(take_frame().number, held + 1);
}

CASE(CHUNK12_a_commit_that_keeps_the_buffer_does_not_wait)
{
	uint64_t held;

	turn_on_screen();
	show(0, &middle, 1);
	held = acquire().number;
	CHECK_OK(finish_job(start_job(flip_to_buffer_0, NULL)));
	CHECK_OK(release(held));
}

CASE(CHUNK12_a_stuck_driver_is_told_that_its_frame_is_stale_and_gets_full_damage)
{
	struct castport_frame frame;
	uint64_t held, before;

	create_device(50, false);
	held = hold_buffer_1();
	CHECK_EQ(get_info().release_timeout_ms, 50);
	before = now_ns();
	CHECK_OK(finish_job(start_job(flip_to_buffer_0, NULL)));
	/* The kernel counts in ticks of up to 10 ms. */
	CHECK(now_ns() - before >= 40000000);
	CHECK_EQ(release(held), -ESTALE);
	frame = acquire();
	CHECK(fully_damaged(&frame));
	CHECK_OK(release(frame.number));
	CHECK_EQ(try_acquire(0, 0, NULL), -ETIMEDOUT);
}

CASE(CHUNK12_destroying_the_context_lets_a_waiting_flip_go)
{
	struct job *flip;

	hold_buffer_1();
	flip = start_blocked_flip();
	close_context();
	CHECK_OK(finish_job(flip));
}

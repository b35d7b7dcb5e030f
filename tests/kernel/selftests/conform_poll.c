// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Conformance: when poll() finds the context readable. */
#include "session.h"

#define ALL_QUEUES	(CASTPORT_POLL_FRAMES | CASTPORT_POLL_CHUNKS | CASTPORT_POLL_MESSAGES)

static void poll_for(uint32_t queues)
{
	struct castport_set_poll call = { .queues = queues };

	CHECK_OK(IOCTL(SET_POLL, &call));
}

static int await_readable(void *unused)
{
	return context_readable(TIMEOUT_MS) ? 0 : -ETIMEDOUT;
}

static struct job *start_polling(void)
{
	struct job *poller = start_job(await_readable, NULL);

	CHECK(job_blocks(poller));
	return poller;
}

/* Only @queue has something to take. */
static void check_only_queue(uint32_t queue)
{
	poll_for(ALL_QUEUES & ~queue);
	CHECK(!context_readable(0));
	poll_for(queue);
	CHECK(context_readable(0));
	CHECK(context_readable(0));
}

CASE(a_frame_wakes_a_poll_and_counts_until_it_is_acquired)
{
	struct job *poller;

	turn_on_screen();
	poller = start_polling();
	show(1, NULL, 0);
	CHECK_OK(finish_job(poller));
	check_only_queue(CASTPORT_POLL_FRAMES);
	take_frame();
	CHECK(!context_readable(0));
}

CASE(a_frame_does_not_wake_a_poll_until_the_held_frame_is_released)
{
	struct job *poller;
	uint64_t held;

	turn_on_screen();
	show(0, NULL, 0);
	held = acquire().number;
	show(0, NULL, 0);
	poller = start_polling();
	CHECK_OK(release(held));
	CHECK_OK(finish_job(poller));
}

CASE(the_screen_that_a_new_session_finds_makes_it_readable)
{
	turn_on_screen();
	close_context();
	plug_monitor();
	check_only_queue(CASTPORT_POLL_FRAMES);
}

CASE(a_chunk_wakes_a_poll_and_counts_until_it_is_read)
{
	uint64_t frame = turn_on_screen();
	struct job *poller = start_polling();

	CHECK_OK(complete_chunk(frame, 0));
	CHECK_OK(finish_job(poller));
	check_only_queue(CASTPORT_POLL_CHUNKS);
	CHECK_OK(next_chunk(0, NULL));
	CHECK(!context_readable(0));
}

CASE(a_reset_of_the_chunk_queue_counts_until_it_is_read)
{
	uint64_t frame = turn_on_screen();

	CHECK_EQ(complete_chunk(frame + 1, 0), -EINVAL);
	check_only_queue(CASTPORT_POLL_CHUNKS);
	CHECK_EQ(next_chunk(0, NULL), -ECONNRESET);
	CHECK(!context_readable(0));
}

CASE(a_message_wakes_a_poll_and_counts_until_it_is_taken)
{
	struct job *poller;

	turn_on_screen();
	poll_for(CASTPORT_POLL_MESSAGES);
	poller = start_polling();
	CHECK_OK(backend.power_off());
	CHECK_OK(finish_job(poller));
	take_frame();
	check_only_queue(CASTPORT_POLL_MESSAGES);
	CHECK_OK(next_message(0, NULL));
	CHECK(!context_readable(0));
}

CASE(choosing_a_queue_that_has_something_wakes_a_poll)
{
	struct job *poller;

	turn_on_screen();
	poll_for(0);
	show(1, NULL, 0);
	poller = start_polling();
	poll_for(CASTPORT_POLL_FRAMES);
	CHECK_OK(finish_job(poller));
}

CASE(stopping_the_session_wakes_a_poll_for_any_queues_and_counts_for_good)
{
	struct job *poller;

	turn_on_screen();
	poll_for(0);
	poller = start_polling();
	CHECK_OK(set_state(CASTPORT_STATE_STOP_PENDING));
	CHECK_OK(finish_job(poller));
	CHECK_OK(set_state(CASTPORT_STATE_STOPPED));
	CHECK(context_readable(0));
}

CASE(a_new_context_polls_for_all_queues_again)
{
	open_context();
	poll_for(0);
	close_context();
	open_context();
	CHECK(!context_readable(0));
	CHECK_OK(complete_chunk(turn_on_screen(), 0));
	CHECK(context_readable(0));
}

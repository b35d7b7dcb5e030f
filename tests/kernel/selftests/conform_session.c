// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Conformance: the context, the session's states and the kernel's messages. */
#include "session.h"

CASE(SESSION1_a_second_context_is_refused_until_the_first_is_gone)
{
	void *second;

	start_session();
	CHECK(get_info().target_id);
	CHECK_EQ(backend.open(&second), -EBUSY);
	CHECK_EQ(get_status().state, CASTPORT_STATE_STARTED);
	close_context();
	open_context();
	CHECK_EQ(get_status().state, CASTPORT_STATE_STOPPED);
}

CASE(SESSION2_destroying_the_context_signals_departure_at_once)
{
	turn_on_screen();
	close_context();
	CHECK(!backend.connected());
	CHECK_OK(backend.wait_hotplug(TIMEOUT_MS));
}

CASE(SESSION2_nothing_of_a_context_reaches_the_next)
{
	uint64_t frame = turn_on_screen();
	struct log log;

	CHECK_OK(complete_chunk(frame, 0));
	CHECK_OK(backend.power_off());
	show(1, NULL, 0);
	frame = acquire().number;
	close_context();

	open_context();
	read_log(&log);
	CHECK_EQ(log.count, 0);
	start_session();
	CHECK_EQ(next_chunk(0, NULL), -ETIMEDOUT);
	CHECK_EQ(next_message(0, NULL), -ETIMEDOUT);
	CHECK_EQ(release(frame), -ENOENT);
}

CASE(SESSION2_no_frame_reaches_a_session_that_was_told_to_stop)
{
	turn_on_screen();
	show(1, NULL, 0);
	CHECK_OK(set_state(CASTPORT_STATE_STOP_PENDING));
	CHECK_EQ(try_acquire(0, 0, NULL), -ESHUTDOWN);
	CHECK_EQ(try_acquire(0, CASTPORT_ACQUIRE_REFRESH, NULL), -ESHUTDOWN);
}

static void check_only_step(uint32_t next)
{
	uint32_t before = get_status().state;

	for (uint32_t state = 0; state <= CASTPORT_STATE_STOP_PENDING; state++) {
		bool failed_start = before == CASTPORT_STATE_START_PENDING &&
				    state == CASTPORT_STATE_STOP_PENDING;

		if (state != next && !failed_start)
			CHECK_EQ(set_state(state), -EPROTO);
	}
	CHECK_EQ(get_status().state, before);
	CHECK_OK(set_state(next));
}

CASE(SESSION3_states_follow_one_order_once)
{
	open_context();
	check_only_step(CASTPORT_STATE_START_PENDING);
	check_only_step(CASTPORT_STATE_STARTED);
	check_only_step(CASTPORT_STATE_STOP_PENDING);
	check_only_step(CASTPORT_STATE_STOPPED);
	CHECK_EQ(set_state(CASTPORT_STATE_START_PENDING), -EPROTO);
}

CASE(SESSION3_of_racing_arrivals_exactly_one_wins)
{
	struct monitor monitors[4];
	struct job *jobs[4];
	int winners = 0;

	/* They all wait for the start, and so race when it ends. */
	open_context();
	CHECK_OK(set_state(CASTPORT_STATE_START_PENDING));
	for (size_t i = 0; i < ARRAY_SIZE(jobs); i++) {
		describe_monitor(&monitors[i]);
		monitors[i].arrive.monitor_type = i;
		jobs[i] = start_control(CASTPORT_IOCTL_ARRIVE, &monitors[i].arrive);
		CHECK(job_blocks(jobs[i]));
	}
	CHECK_OK(set_state(CASTPORT_STATE_STARTED));
	for (size_t i = 0; i < ARRAY_SIZE(jobs); i++) {
		int ret = finish_job(jobs[i]);

		CHECK_EQ(ret, get_status().monitor_type == (int)i ? 0 : -EISCONN);
		winners += !ret;
	}
	CHECK_EQ(winners, 1);
}

CASE(SESSION10_io_control_from_another_thread_waits_during_start)
{
	struct monitor monitor;
	struct job *job;

	open_context();
	describe_monitor(&monitor);
	CHECK_OK(set_state(CASTPORT_STATE_START_PENDING));
	job = start_control(CASTPORT_IOCTL_ARRIVE, &monitor.arrive);
	CHECK(job_blocks(job));
	CHECK_OK(set_state(CASTPORT_STATE_STARTED));
	CHECK_OK(finish_job(job));
	CHECK(backend.connected());
}

CASE(SESSION10_io_control_that_waits_fails_with_the_start)
{
	struct castport_private call = {};
	struct job *job;

	open_context();
	CHECK_OK(set_state(CASTPORT_STATE_START_PENDING));
	job = start_control(CASTPORT_IOCTL_PRIVATE, &call);
	CHECK(job_blocks(job));
	CHECK_OK(set_state(CASTPORT_STATE_STOP_PENDING));
	CHECK_EQ(finish_job(job), -ESHUTDOWN);
}

CASE(SESSION10_during_stop_only_the_stopping_thread_has_io_control)
{
	struct castport_private call = {};
	struct monitor monitor;

	plug_monitor();
	describe_monitor(&monitor);
	CHECK_OK(set_state(CASTPORT_STATE_STOP_PENDING));
	CHECK_EQ(finish_job(start_control(CASTPORT_IOCTL_ARRIVE, &monitor.arrive)), -ESHUTDOWN);
	CHECK_EQ(finish_job(start_control(CASTPORT_IOCTL_SET_TARGET, &OTHER_MODE)), -ESHUTDOWN);
	CHECK_EQ(finish_job(start_control(CASTPORT_IOCTL_PRIVATE, &call)), -ESHUTDOWN);
	CHECK_EQ(finish_job(start_control(CASTPORT_IOCTL_DEPART, NULL)), -ESHUTDOWN);
	CHECK_OK(IOCTL(DEPART, NULL));
}

static void open_with_miniport(void)
{
	create_device(HOLD_MS, true);
	open_context();
}

static void send_text(const char *text)
{
	CHECK_OK(backend.send_message(text, strlen(text), 8));
}

static uint64_t receive_text(const char *text)
{
	struct castport_message message;

	CHECK_OK(next_message(TIMEOUT_MS, &message));
	CHECK_EQ(message.type, CASTPORT_MESSAGE_PRIVATE);
	CHECK_EQ(message.size, strlen(text));
	CHECK(!memcmp(message.data, text, message.size));
	CHECK_EQ(message.reply_room, 8);
	return message.id;
}

static struct completions completions(void)
{
	struct completions done;

	CHECK_OK(backend.completions(&done));
	return done;
}

CASE(MESSAGE1_sending_does_not_wait_and_keeps_the_order)
{
	open_with_miniport();
	start_session();
	send_text("one");
	send_text("two");
	send_text("three");
	receive_text("one");
	receive_text("two");
	receive_text("three");
	CHECK_EQ(next_message(0, NULL), -ETIMEDOUT);
	CHECK_EQ(completions().count, 0);
}

CASE(MESSAGE1_the_completion_runs_once_with_the_status_and_the_reply)
{
	struct castport_message answer = { .size = 4, .status = -EDOM, .data = "pong" };
	struct completions done;

	open_with_miniport();
	start_session();
	send_text("ping");
	answer.id = receive_text("ping");
	CHECK_OK(IOCTL(REPLY, &answer));
	done = completions();
	CHECK_EQ(done.count, 1);
	CHECK_EQ(done.status, -EDOM);
	CHECK_EQ(done.reply_size, 4);
	CHECK(!memcmp(done.reply, "pong", 4));

	CHECK_EQ(IOCTL(REPLY, &answer), -ENOENT);
	stop_session();
	close_context();
	CHECK_EQ(completions().count, 1);
}

CASE(MESSAGE1_a_reply_that_is_too_long_is_refused_and_can_be_made_again)
{
	struct castport_message answer = { .size = 9 };

	open_with_miniport();
	start_session();
	send_text("ping");
	answer.id = receive_text("ping");
	CHECK_EQ(IOCTL(REPLY, &answer), -EINVAL);
	CHECK_EQ(completions().count, 0);
	answer.size = 8;
	CHECK_OK(IOCTL(REPLY, &answer));
	CHECK_EQ(completions().reply_size, 8);
}

CASE(MESSAGE1_a_waiting_read_is_woken_by_a_message)
{
	struct castport_next_message call = { .wait = WAIT(TIMEOUT_MS) };
	struct job *reader;

	open_with_miniport();
	start_session();
	reader = start_control(CASTPORT_IOCTL_NEXT_MESSAGE, &call);
	CHECK(job_blocks(reader));
	send_text("ping");
	CHECK_OK(finish_job(reader));
}

CASE(MESSAGE1_the_order_is_kept_when_replies_come_between_messages)
{
	uint64_t first;

	open_with_miniport();
	start_session();
	send_text("one");
	send_text("two");
	first = receive_text("one");
	CHECK_EQ(reply(first + 1, 0), -ENOENT);
	CHECK_OK(reply(first, 0));
	send_text("three");
	receive_text("two");
	receive_text("three");
}

CASE(MESSAGE2_messages_are_held_until_start_returns)
{
	struct castport_next_message call = { .wait = WAIT(TIMEOUT_MS) };
	struct job *reader;

	open_with_miniport();
	send_text("before");
	CHECK_EQ(next_message(0, NULL), -ETIMEDOUT);
	CHECK_OK(set_state(CASTPORT_STATE_START_PENDING));
	send_text("during");
	reader = start_control(CASTPORT_IOCTL_NEXT_MESSAGE, &call);
	CHECK(job_blocks(reader));
	CHECK_OK(set_state(CASTPORT_STATE_STARTED));
	CHECK_OK(finish_job(reader));
	CHECK(!memcmp(call.message.data, "before", 6));
	receive_text("during");
}

CASE(MESSAGE3_messages_pending_at_stop_complete_with_an_error)
{
	uint64_t taken;

	open_with_miniport();
	start_session();
	send_text("taken");
	send_text("queued");
	taken = receive_text("taken");
	CHECK_OK(set_state(CASTPORT_STATE_STOP_PENDING));
	CHECK_EQ(completions().count, 2);
	CHECK(completions().status < 0);
	CHECK_EQ(next_message(0, NULL), -ESHUTDOWN);
	CHECK(reply(taken, 0) < 0);
	CHECK_EQ(completions().count, 2);
}

CASE(MESSAGE3_a_message_sent_after_stop_completes_with_an_error)
{
	open_with_miniport();
	start_session();
	CHECK_OK(set_state(CASTPORT_STATE_STOP_PENDING));
	send_text("late");
	CHECK_EQ(completions().count, 1);
	CHECK(completions().status < 0);
	CHECK_EQ(next_message(0, NULL), -ESHUTDOWN);
}

CASE(MESSAGE3_destroying_the_context_completes_its_messages_with_an_error)
{
	open_with_miniport();
	send_text("never read");
	close_context();
	CHECK_EQ(completions().count, 1);
	CHECK(completions().status < 0);
}

static uint32_t receive_power(void)
{
	struct castport_message message;
	uint32_t on;

	CHECK_OK(next_message(TIMEOUT_MS, &message));
	CHECK_EQ(message.type, CASTPORT_MESSAGE_POWER);
	CHECK_EQ(message.size, sizeof(on));
	memcpy(&on, message.data, sizeof(on));
	CHECK_OK(reply(message.id, 0));
	return on;
}

CASE(MESSAGE4_powering_off_and_on_sends_one_message_each)
{
	struct castport_frame frame;

	turn_on_screen();
	CHECK_OK(backend.power_off());
	CHECK_EQ(receive_power(), 0);
	CHECK_OK(backend.power_off());
	show(0, &(struct castport_rect){ 0, 0, 8, 8 }, 1);
	CHECK_EQ(receive_power(), 1);
	CHECK_EQ(next_message(0, NULL), -ETIMEDOUT);
	CHECK(backend.connected());
	frame = take_frame();
	CHECK(fully_damaged(&frame));
}

CASE(MESSAGE4_a_modeset_is_no_power_change)
{
	struct picture picture = { .mode = OTHER_MODE };
	struct castport_message message;

	turn_on_screen();
	CHECK_OK(backend.show(&picture));
	CHECK_OK(next_message(TIMEOUT_MS, &message));
	CHECK_EQ(message.type, CASTPORT_MESSAGE_MODE);
	CHECK_EQ(next_message(QUIET_MS, NULL), -ETIMEDOUT);
}

// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The message queue at its limits, and which commits request a mode. */
#include "strict.h"

#define NO_MODE		MODE(0, 0, 0)

/* Fills the queue with messages that the reader has taken. Returns the first id. */
static __u64 fill_message_queue(void)
{
	struct castport_message first;
	int sent = 0;

	while (sent < CASTPORT_MESSAGE_SLOTS && !backend.send_message("", 0, 0))
		sent++;
	CHECK_EQ(sent, CASTPORT_MESSAGE_SLOTS - 8);
	CHECK_EQ(backend.send_message("", 0, 0), -ENOMEM);
	for (; sent < CASTPORT_MESSAGE_SLOTS; sent += 2) {
		CHECK_OK(backend.power_off());
		show(0, NULL, 0);
	}
	for (int i = 0; i < CASTPORT_MESSAGE_SLOTS; i++)
		CHECK_OK(next_message(0, i ? NULL : &first));
	return first.id;
}

/* Checks that the only message to come is a request for @want, or that none comes. */
static void expect_request(struct castport_mode want)
{
	struct castport_message message;
	struct castport_mode mode;

	if (want.width) {
		CHECK_OK(next_message(0, &message));
		CHECK_EQ(message.type, CASTPORT_MESSAGE_MODE);
		memcpy(&mode, message.data, sizeof(mode));
		CHECK(same_mode(mode, want));
		CHECK_OK(reply(message.id, 0));
	}
	CHECK_EQ(next_message(0, NULL), -ETIMEDOUT);
}

static void update_monitor(void)
{
	struct monitor monitor;

	describe_monitor(&monitor);
	monitor.arrive.flags = CASTPORT_ARRIVE_UPDATE;
	CHECK_OK(IOCTL(ARRIVE, &monitor.arrive));
}

CASE(a_message_and_its_reply_may_have_the_maximum_size_and_no_more)
{
	struct castport_message message = {};
	char data[CASTPORT_MAX_MESSAGE_SIZE + 1] = {};

	start_session();
	CHECK_EQ(backend.send_message(data, sizeof(data), 0), -EINVAL);
	CHECK_EQ(backend.send_message(data, 0, sizeof(data)), -EINVAL);
	CHECK_OK(backend.send_message(data, sizeof(data) - 1, sizeof(data) - 1));
	CHECK_OK(next_message(0, &message));
	message.type = 0;
	message.reply_room = 0;
	CHECK_OK(IOCTL(REPLY, &message));
	CHECK_EQ(strict.completions.reply_size, CASTPORT_MAX_MESSAGE_SIZE);
}

CASE(a_message_after_the_stop_is_logged_and_needs_no_completion)
{
	struct log log;

	start_session();
	stop_session();
	CHECK_OK(castport_context_send(strict.context, "", 0, 0, NULL, NULL));
	read_log(&log);
	CHECK_EQ(count_logged(&log, CASTPORT_STAT_MESSAGE_SENT, CASTPORT_MESSAGE_PRIVATE), 1);
	CHECK_EQ(count_logged(&log, CASTPORT_STAT_MESSAGE_DONE, CASTPORT_MESSAGE_PRIVATE), 1);
}

CASE(a_reply_makes_room_for_another_message)
{
	struct castport_message message;

	start_session();
	for (int i = 0; i < 2 * CASTPORT_MESSAGE_SLOTS; i++) {
		CHECK_OK(backend.send_message("", 0, 0));
		CHECK_OK(next_message(0, &message));
		CHECK_OK(reply(message.id, 0));
	}
}

CASE(an_output_that_was_never_on_sends_no_power_message)
{
	plug_monitor();
	CHECK_OK(backend.power_off());
	expect_request(NO_MODE);
}

/* Leaves a request for OTHER_MODE waiting for a slot. Returns the id of a message to reply to. */
static __u64 request_with_a_full_queue(void)
{
	__u64 id;

	turn_on_screen();
	id = fill_message_queue();
	modeset(screen_of(0, OTHER_MODE));
	expect_request(NO_MODE);
	return id;
}

CASE(a_request_that_finds_the_queue_full_is_sent_after_a_reply)
{
	__u64 id = request_with_a_full_queue();

	CHECK_OK(IOCTL(SET_TARGET, &OTHER_MODE));
	CHECK_OK(reply(id, 0));
	expect_request(OTHER_MODE);
}

CASE(an_update_of_the_monitor_cancels_a_request_that_was_not_sent)
{
	__u64 id = request_with_a_full_queue();

	update_monitor();
	CHECK_OK(reply(id, 0));
	expect_request(NO_MODE);
}

CASE(a_departure_cancels_a_request_that_was_not_sent)
{
	__u64 id = request_with_a_full_queue();

	CHECK_OK(IOCTL(DEPART, NULL));
	CHECK_OK(reply(id, 0));
	expect_request(NO_MODE);
}

CASE(a_mode_is_requested_once_until_the_request_is_met_or_the_monitor_changes)
{
	plug_monitor();
	modeset(screen_of(0, TARGET_MODE));
	expect_request(NO_MODE);
	modeset(screen_of(0, OTHER_MODE));
	expect_request(OTHER_MODE);

	checking("the driver chose another mode");
	CHECK_OK(IOCTL(SET_TARGET, &HALF_RATE_MODE));
	modeset(screen_of(0, OTHER_MODE));
	expect_request(NO_MODE);

	checking("the driver met the request, and later left the mode");
	CHECK_OK(IOCTL(SET_TARGET, &OTHER_MODE));
	CHECK_OK(IOCTL(SET_TARGET, &TARGET_MODE));
	commit(screen_of(0, OTHER_MODE), NULL);
	expect_request(NO_MODE);
	modeset(screen_of(0, OTHER_MODE));
	expect_request(OTHER_MODE);

	checking("the monitor was updated");
	update_monitor();
	modeset(screen_of(0, OTHER_MODE));
	expect_request(OTHER_MODE);
}

CASE(no_mode_is_requested_until_scaling_is_turned_off)
{
	struct castport_screen scaled;

	turn_on_screen();
	scaled = screen_of(0, OTHER_MODE);
	scaled.scaling = 1;
	modeset(scaled);
	expect_request(NO_MODE);
	commit(screen_of(0, OTHER_MODE), NULL);
	expect_request(OTHER_MODE);
}

CASE(a_mode_that_the_desktop_added_is_never_scaled_down_if_a_larger_mode_exists)
{
	turn_on_screen();
	modeset(screen_of(0, MODE(700, 400, 60)));
	expect_request(OTHER_MODE);
	CHECK_OK(IOCTL(SET_TARGET, &OTHER_MODE));
	modeset(screen_of(0, MODE(600, 400, 60)));
	expect_request(NO_MODE);
}

CASE(a_listed_mode_is_requested_with_its_own_rate)
{
	struct monitor monitor;

	describe_monitor(&monitor);
	monitor.modes[2] = MODE(720, 480, 30);
	plug_this_monitor(&monitor);
	modeset(screen_of(0, monitor.modes[2]));
	expect_request(monitor.modes[2]);
}

// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Conformance: the log of statistics. */
#include "session.h"

static void report_event(uint32_t code)
{
	struct castport_statistic event = { .type = CASTPORT_STAT_EVENT, .code = code };

	CHECK_OK(IOCTL(REPORT, &event));
}

CASE(CHUNK13_protocol_events_are_logged_and_have_no_other_effect)
{
	struct log log;

	start_session();
	report_event(CASTPORT_EVENT_MONITOR_ARRIVE);
	CHECK(!backend.connected());
	turn_on_screen();
	for (uint32_t code = 0; code <= CASTPORT_EVENT_MONITOR_DEPART; code++) {
		report_event(code);
		read_log(&log);
		CHECK_EQ(log.count, 1);
		CHECK_EQ(count_logged(&log, CASTPORT_STAT_EVENT, code), 1);
	}
	CHECK_EQ(backend.wait_hotplug(QUIET_MS), -ETIMEDOUT);
	CHECK(backend.connected());
	CHECK_EQ(try_acquire(0, 0, NULL), -ETIMEDOUT);
	CHECK_EQ(next_chunk(0, NULL), -ETIMEDOUT);
	CHECK_EQ(next_message(0, NULL), -ETIMEDOUT);
}

CASE(CHUNK13_a_report_is_stamped_when_it_is_made)
{
	uint64_t before, after;
	struct log log;

	start_session();
	read_log(&log);
	before = now_ns();
	report_event(CASTPORT_EVENT_IFRAME_REQUEST);
	after = now_ns();
	read_log(&log);
	CHECK_EQ(log.count, 1);
	CHECK(log.records[0].time_ns >= before && log.records[0].time_ns <= after);
}

CASE(CHUNK13_states_hotplugs_and_messages_can_be_read_after_the_session)
{
	struct log log;

	turn_on_screen();
	CHECK_OK(backend.power_off());
	stop_session();
	read_log(&log);
	CHECK_EQ(count_logged(&log, CASTPORT_STAT_MESSAGE_SENT, CASTPORT_MESSAGE_POWER), 1);
	CHECK_EQ(count_logged(&log, CASTPORT_STAT_MESSAGE_DONE, CASTPORT_MESSAGE_POWER), 1);
	CHECK_EQ(count_logged(&log, CASTPORT_STAT_STATE, CASTPORT_STATE_STOP_PENDING), 1);
	CHECK_EQ(count_logged(&log, CASTPORT_STAT_STATE, CASTPORT_STATE_STOPPED), 1);
	CHECK_EQ(count_logged(&log, CASTPORT_STAT_HOTPLUG, 0), 1);
}

CASE(CHUNK13_a_log_that_overflows_keeps_the_newest_and_counts_the_lost)
{
	struct castport_statistic status = { .type = CASTPORT_STAT_STATUS };
	struct castport_log_record oldest;
	struct castport_read_log call = { .records_ptr = (uintptr_t)&oldest, .count = 1 };
	struct log log;

	start_session();
	read_log(&log);
	for (status.value = 0; status.value < 10000; status.value++)
		CHECK_OK(IOCTL(REPORT, &status));
	CHECK_OK(IOCTL(READ_LOG, &call));
	CHECK(call.lost);
	CHECK_EQ(oldest.statistic.value, call.lost);
	CHECK_OK(IOCTL(READ_LOG, &call));
	CHECK_EQ(call.lost, 0);
}

static void check_record(const struct log *log, unsigned int index, uint32_t type, uint32_t code,
			 int32_t value)
{
	CHECK(index < log->count);
	CHECK_EQ(log->records[index].statistic.type, type);
	CHECK_EQ(log->records[index].statistic.code, code);
	CHECK_EQ(log->records[index].statistic.value, value);
}

CASE(CHUNK13_the_start_and_the_hotplugs_are_logged_in_order)
{
	struct log log;

	plug_monitor();
	CHECK_OK(IOCTL(DEPART, NULL));
	read_log(&log);
	CHECK_EQ(log.count, 4);
	check_record(&log, 0, CASTPORT_STAT_STATE, CASTPORT_STATE_START_PENDING, 0);
	check_record(&log, 1, CASTPORT_STAT_STATE, CASTPORT_STATE_STARTED, 0);
	check_record(&log, 2, CASTPORT_STAT_HOTPLUG, 1, CASTPORT_MONITOR_HDMI);
	check_record(&log, 3, CASTPORT_STAT_HOTPLUG, 0, CASTPORT_MONITOR_HDMI);
}

CASE(CHUNK13_a_waiting_read_gets_the_last_record_of_the_session_before_the_error)
{
	struct log log;
	struct castport_read_log call = {
		.wait = WAIT(TIMEOUT_MS),
		.records_ptr = (uintptr_t)log.records,
		.count = ARRAY_SIZE(log.records),
	};
	struct job *reader;

	start_session();
	read_log(&log);
	reader = start_control(CASTPORT_IOCTL_READ_LOG, &call);
	CHECK_OK(set_state(CASTPORT_STATE_STOP_PENDING));
	CHECK(job_blocks(reader));
	CHECK_OK(set_state(CASTPORT_STATE_STOPPED));
	CHECK_OK(finish_job(reader));
	log.count = call.count;
	CHECK_EQ(log.count, 2);
	check_record(&log, 1, CASTPORT_STAT_STATE, CASTPORT_STATE_STOPPED, 0);
	CHECK_EQ(IOCTL(READ_LOG, &call), -ESHUTDOWN);
}

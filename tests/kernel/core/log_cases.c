// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The log at its limits, and while other threads act during a read. */
#include "strict.h"

#define QUARTER		(CASTPORT_LOG_RECORDS / 4)

static struct castport_log_record log_records[2 * CASTPORT_LOG_RECORDS];
static struct castport_read_log log_call;
static struct castport_statistic numbered;

/* Each record's value is one more than the previous record's. */
static int report_numbered(unsigned int count)
{
	for (; count; count--, numbered.value++)
		ENFORCE(!castport_context_report(strict.context, &numbered));
	return 0;
}

static void prepare_log_call(__u32 count)
{
	log_call = (struct castport_read_log){
		.records_ptr = (uintptr_t)log_records, .count = count,
	};
}

static void fill_log(unsigned int count)
{
	open_context();
	numbered = (struct castport_statistic){ .type = CASTPORT_STAT_STATUS };
	report_numbered(count);
	prepare_log_call(ARRAY_SIZE(log_records));
}

static void expect_records(int first, __u32 count, __u32 lost)
{
	CHECK_OK(IOCTL(READ_LOG, &log_call));
	CHECK_EQ(log_call.count, count);
	CHECK_EQ(log_call.lost, lost);
	for (__u32 i = 0; i < count; i++)
		CHECK_EQ(log_records[i].statistic.value, first + i);
}

CASE(one_read_can_empty_a_full_log)
{
	fill_log(CASTPORT_LOG_RECORDS + 3);
	expect_records(3, CASTPORT_LOG_RECORDS, 3);
}

CASE(the_count_of_lost_records_does_not_wrap)
{
	fill_log(CASTPORT_LOG_RECORDS);
	strict.context->log.lost = UINT32_MAX - 1;
	report_numbered(3);
	expect_records(3, CASTPORT_LOG_RECORDS, UINT32_MAX);
}

CASE(a_reader_of_the_log_sleeps_until_a_quarter_is_full)
{
	struct job *reader;

	fill_log(10);
	expect_records(0, 10, 0);
	report_numbered(QUARTER - 1);
	prepare_log_call(ARRAY_SIZE(log_records));
	log_call.wait = WAIT(WAKE_MS + 1000);
	reader = start_control(CASTPORT_IOCTL_READ_LOG, &log_call);
	CHECK(job_blocks(reader));
	CHECK_EQ(strict.wakes[CASTPORT_QUEUE_LOG], 0);
	report_numbered(1);
	CHECK_OK(finish_job(reader));
	CHECK_EQ(log_call.count, QUARTER);
}

static bool woken_after_the_end;

static void note_wake(struct castport_port *port, enum castport_queue queue)
{
	woken_after_the_end |= queue == CASTPORT_QUEUE_LOG && strict.context->log.ended;
}

CASE(a_reader_of_the_log_is_woken_once_the_log_has_ended)
{
	start_session();
	woken_after_the_end = false;
	strict.ops.wake = note_wake;
	stop_session();
	CHECK(woken_after_the_end);
}

static int report_one_more(void)
{
	return report_numbered(1);
}

CASE(a_record_that_is_overwritten_during_its_copy_counts_as_lost)
{
	fill_log(CASTPORT_LOG_RECORDS);
	log_call.count = 4;
	before_copy(log_records, report_one_more);
	expect_records(1, 4, 1);
}

static int report_two_more(void)
{
	return report_numbered(2);
}

CASE(a_loss_is_reported_with_the_records_that_follow_it)
{
	fill_log(CASTPORT_LOG_RECORDS);
	log_call.count = 1;
	before_copy(&log_records[1], report_two_more);
	expect_records(0, 1, 0);
	expect_records(2, 1, 1);
}

CASE(writers_cannot_make_one_read_longer_than_the_log)
{
	fill_log(CASTPORT_LOG_RECORDS);
	before_copy(&log_records[QUARTER], report_one_more);
	expect_records(0, CASTPORT_LOG_RECORDS, 0);
	expect_records(CASTPORT_LOG_RECORDS, 1, 0);
}

static int fault(void)
{
	return -EFAULT;
}

CASE(a_fault_in_the_middle_of_a_read_returns_the_records_so_far_and_loses_none)
{
	fill_log(2 * QUARTER);
	before_copy(&log_records[QUARTER], fault);
	expect_records(0, QUARTER, 0);
	expect_records(QUARTER, QUARTER, 0);
}

static int read_everything_first(void)
{
	struct castport_read_log other = {
		.records_ptr = (uintptr_t)log_records, .count = ARRAY_SIZE(log_records),
	};

	return IOCTL(READ_LOG, &other);
}

CASE(a_reader_gets_no_records_if_another_reader_takes_them_first)
{
	fill_log(QUARTER);
	before_copy(log_records, read_everything_first);
	expect_records(0, 0, 0);
}

static unsigned int records_traced;

static void trace_record(struct castport_port *port, const struct castport_statistic *statistic)
{
	ENFORCE(locks_held() & HOLDS_LOCK);
	records_traced += statistic->type == CASTPORT_STAT_STATUS;
}

CASE(every_record_is_traced)
{
	need_device();
	records_traced = 0;
	strict.ops.trace = trace_record;
	fill_log(3);
	CHECK_EQ(records_traced, 3);
}

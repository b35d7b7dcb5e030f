// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Conformance: the chunk queue. */
#include <sys/eventfd.h>

#include "session.h"

#define LAST_PART	0xffffff

static uint32_t next_part(void)
{
	struct castport_chunk chunk;

	CHECK_OK(next_chunk(0, &chunk));
	return CASTPORT_CHUNK_PART(chunk.info.id);
}

CASE(CHUNK1_an_id_has_40_bits_of_frame_and_24_of_part)
{
	uint64_t frame = turn_on_screen();
	struct castport_chunk chunk;

	CHECK_OK(complete_chunk(frame, LAST_PART));
	CHECK_OK(next_chunk(0, &chunk));
	CHECK(chunk.info.id == (0xffffff0000000000 | frame));
}

CASE(CHUNK1_only_the_port_assigns_frame_numbers)
{
	uint64_t frame = turn_on_screen();
	struct castport_statistic statistic = {
		.type = CASTPORT_STAT_CHUNK, .chunk = encoded_chunk(frame + 1, 0).info,
	};

	CHECK_EQ(IOCTL(REPORT, &statistic), -EINVAL);
	CHECK_EQ(complete_chunk(frame + 1, 0), -EINVAL);
	CHECK_EQ(complete_chunk(0, 0), -EINVAL);
}

CASE(CHUNK1_a_repeat_is_an_event_of_its_own_and_no_update)
{
	uint64_t frame = turn_on_screen();
	struct castport_statistic repeat = {
		.type = CASTPORT_STAT_REPEAT, .chunk = { .id = frame, .size_bytes = 12 },
	};
	struct log log;

	CHECK_OK(IOCTL(REPORT, &repeat));
	read_log(&log);
	CHECK_EQ(log.count, 1);
	CHECK_EQ(log.records[0].statistic.type, CASTPORT_STAT_REPEAT);
	show(1, NULL, 0);
	CHECK_EQ(take_frame().number, frame + 1);
}

CASE(CHUNK9_a_statistic_is_logged_and_not_queued)
{
	uint64_t frame = turn_on_screen();
	struct castport_statistic statistic = {
		.type = CASTPORT_STAT_CHUNK, .chunk = encoded_chunk(frame, 1).info,
	};
	struct log log;

	CHECK_OK(IOCTL(REPORT, &statistic));
	CHECK_EQ(next_chunk(0, NULL), -ETIMEDOUT);
	read_log(&log);
	CHECK_EQ(log.count, 1);
	CHECK(!memcmp(&log.records[0].statistic, &statistic, sizeof(statistic)));
}

CASE(CHUNK9_a_completed_chunk_is_logged_and_queued_with_its_private_data)
{
	struct castport_chunk sent = encoded_chunk(turn_on_screen(), 1), got = {};
	struct castport_next_chunks call = { .buffer_ptr = (uintptr_t)&got, .size = sizeof(got) };
	struct log log;

	sent.private_size = CASTPORT_MAX_CHUNK_PRIVATE;
	for (uint32_t i = 0; i < sent.private_size; i++)
		sent.private_data[i] = i + 1;
	CHECK_OK(IOCTL(CHUNK_COMPLETE, &sent));
	CHECK_OK(IOCTL(NEXT_CHUNKS, &call));
	CHECK_EQ(call.size, sizeof(got));
	CHECK(!memcmp(&got, &sent, sizeof(got)));
	read_log(&log);
	CHECK_EQ(log.count, 1);
	CHECK(!memcmp(&log.records[0].statistic.chunk, &sent.info, sizeof(sent.info)));
}

CASE(CHUNK9_every_type_of_chunk_can_be_completed)
{
	static const uint32_t types[] = {
		CASTPORT_CHUNK_COLOR_CONVERT_COMPLETE, CASTPORT_CHUNK_ENCODE_COMPLETE,
		CASTPORT_CHUNK_FRAME_START, CASTPORT_CHUNK_FRAME_DROPPED,
		CASTPORT_CHUNK_DRIVER_DEFINED_1, CASTPORT_CHUNK_DRIVER_DEFINED_2,
	};
	struct castport_chunk sent = encoded_chunk(turn_on_screen(), 0), got;

	for (size_t i = 0; i < ARRAY_SIZE(types); i++) {
		sent.info.type = types[i];
		CHECK_OK(IOCTL(CHUNK_COMPLETE, &sent));
		CHECK_OK(next_chunk(0, &got));
		CHECK_EQ(got.info.type, types[i]);
	}
}

CASE(CHUNK10_the_padding_of_a_record_is_zero)
{
	struct castport_chunk sent = encoded_chunk(turn_on_screen(), 0), got;

	memset(sent.private_data, 0xee, sizeof(sent.private_data));
	for (uint32_t size = 1; size <= CASTPORT_MAX_CHUNK_PRIVATE; size++) {
		struct castport_next_chunks call = {
			.buffer_ptr = (uintptr_t)&got, .size = sizeof(got),
		};

		sent.private_size = size;
		memset(&got, 0xaa, sizeof(got));
		CHECK_OK(IOCTL(CHUNK_COMPLETE, &sent));
		CHECK_OK(IOCTL(NEXT_CHUNKS, &call));
		for (uint32_t i = 0; i < call.size - CASTPORT_CHUNK_RECORD_SIZE(0); i++)
			CHECK_EQ(got.private_data[i], i < size ? 0xee : 0);
	}
}

CASE(CHUNK10_a_read_gives_as_many_chunks_as_fit_and_the_number_left)
{
	static const uint32_t sizes[] = { 0, 5, 16, 0, 0 };
	uint64_t frame = turn_on_screen();
	uint8_t buffer[32 + 40 + 47];
	struct castport_next_chunks call = {
		.buffer_ptr = (uintptr_t)buffer, .size = sizeof(buffer),
	};
	struct castport_chunk second;

	for (size_t i = 0; i < ARRAY_SIZE(sizes); i++) {
		struct castport_chunk chunk = encoded_chunk(frame, i + 1);

		chunk.private_size = sizes[i];
		memcpy(chunk.private_data, "slot", sizes[i] ? 5 : 0);
		CHECK_OK(IOCTL(CHUNK_COMPLETE, &chunk));
	}
	memset(buffer, 0xee, sizeof(buffer));
	CHECK_OK(IOCTL(NEXT_CHUNKS, &call));
	CHECK_EQ(call.size, 32 + 40);
	CHECK_EQ(call.outstanding, 3);
	CHECK_EQ(buffer[call.size], 0xee);
	memcpy(&second, buffer + 32, 40);
	CHECK_EQ(CASTPORT_CHUNK_PART(second.info.id), 2);
	CHECK(!memcmp(second.private_data, "slot", 5));

	call.size = 48 + 32 + 32;
	CHECK_OK(IOCTL(NEXT_CHUNKS, &call));
	CHECK_EQ(call.size, 48 + 32 + 32);
	CHECK_EQ(call.outstanding, 0);
}

CASE(CHUNK10_a_small_buffer_is_told_the_size_and_the_chunk_stays_queued)
{
	struct castport_chunk sent = encoded_chunk(turn_on_screen(), 7), got;
	struct castport_next_chunks call = { .buffer_ptr = (uintptr_t)&got, .size = 47 };

	sent.private_size = 9;
	CHECK_OK(IOCTL(CHUNK_COMPLETE, &sent));
	CHECK_EQ(IOCTL(NEXT_CHUNKS, &call), -EMSGSIZE);
	CHECK_EQ(call.size, 48);
	CHECK_EQ(call.outstanding, 1);
	CHECK_OK(IOCTL(NEXT_CHUNKS, &call));
	CHECK(got.info.id == sent.info.id);
}

CASE(CHUNK10_an_empty_queue_times_out_and_no_sooner)
{
	uint64_t before;

	start_session();
	CHECK_EQ(next_chunk(0, NULL), -ETIMEDOUT);
	before = now_ns();
	CHECK_EQ(next_chunk(50, NULL), -ETIMEDOUT);
	/* The kernel counts in ticks of up to 10 ms. */
	CHECK(now_ns() - before >= 40000000);
}

/* A read that waits for ever, or for one of four events. */
struct reader {
	struct castport_next_chunks call;
	struct castport_chunk chunk;
	int events[CASTPORT_MAX_EVENTS];	/* a copy, to use while the call runs */
};

static void prepare_reader(struct reader *reader)
{
	reader->call = (struct castport_next_chunks){
		.wait = { .timeout_ms = -1, .num_events = CASTPORT_MAX_EVENTS },
		.buffer_ptr = (uintptr_t)&reader->chunk,
		.size = sizeof(reader->chunk),
	};
	for (int i = 0; i < CASTPORT_MAX_EVENTS; i++) {
		reader->events[i] = close_later(eventfd(0, EFD_CLOEXEC));
		reader->call.wait.events[i] = reader->events[i];
	}
}

static struct job *start_reader(struct reader *reader)
{
	struct job *job;

	prepare_reader(reader);
	job = start_control(CASTPORT_IOCTL_NEXT_CHUNKS, &reader->call);
	CHECK(job_blocks(job));
	return job;
}

CASE(CHUNK10_a_waiting_read_is_woken_by_a_chunk)
{
	uint64_t frame = turn_on_screen();
	struct reader reader;
	struct job *job = start_reader(&reader);

	CHECK_OK(complete_chunk(frame, 3));
	CHECK_OK(finish_job(job));
	CHECK_EQ(CASTPORT_CHUNK_PART(reader.chunk.info.id), 3);
}

CASE(CHUNK10_each_of_four_events_ends_the_wait_and_is_named)
{
	start_session();
	for (int i = 0; i < CASTPORT_MAX_EVENTS; i++) {
		struct reader reader;
		struct job *job = start_reader(&reader);

		CHECK_OK(eventfd_write(reader.events[i], 1));
		CHECK_EQ(finish_job(job), -ECANCELED);
		CHECK_EQ(reader.call.wait.signalled, i);
	}
}

CASE(CHUNK10_a_queued_chunk_wins_over_an_event)
{
	struct reader reader;

	CHECK_OK(complete_chunk(turn_on_screen(), 0));
	prepare_reader(&reader);
	CHECK_OK(eventfd_write(reader.events[0], 1));
	CHECK_OK(IOCTL(NEXT_CHUNKS, &reader.call));
	reader.call.outstanding = 7;
	CHECK_EQ(IOCTL(NEXT_CHUNKS, &reader.call), -ECANCELED);
	CHECK_EQ(reader.call.outstanding, 0);
}

CASE(CHUNK10_the_end_of_the_session_ends_every_wait)
{
	struct castport_next_message message = { .wait = WAIT(-1) };
	struct castport_acquire frame = { .wait = WAIT(-1) };
	struct reader reader;
	struct job *jobs[3];

	turn_on_screen();
	jobs[0] = start_reader(&reader);
	jobs[1] = start_control(CASTPORT_IOCTL_ACQUIRE, &frame);
	jobs[2] = start_control(CASTPORT_IOCTL_NEXT_MESSAGE, &message);
	CHECK(job_blocks(jobs[1]) && job_blocks(jobs[2]));
	CHECK_OK(set_state(CASTPORT_STATE_STOP_PENDING));
	for (size_t i = 0; i < ARRAY_SIZE(jobs); i++)
		CHECK_EQ(finish_job(jobs[i]), -ESHUTDOWN);
}

static void fill_queue(uint64_t frame)
{
	uint32_t depth = get_info().chunk_queue_depth;

	for (uint32_t part = 1; part <= depth; part++)
		CHECK_OK(complete_chunk(frame, part));
}

static void complete_oversized_chunk(uint64_t frame)
{
	struct castport_chunk chunk = encoded_chunk(frame, 0);

	chunk.private_size = get_info().max_chunk_private_size + 1;
	CHECK_EQ(IOCTL(CHUNK_COMPLETE, &chunk), -EINVAL);
}

CASE(CHUNK10_a_queue_filled_to_its_depth_gives_every_chunk_in_order)
{
	uint64_t frame = turn_on_screen();
	uint32_t depth = get_info().chunk_queue_depth;

	/* Move the head past the first slot, so that the ring has to wrap. */
	CHECK_OK(complete_chunk(frame, 0));
	CHECK_EQ(next_part(), 0);
	fill_queue(frame);
	for (uint32_t part = 1; part <= depth; part++)
		CHECK_EQ(next_part(), part);
}

CASE(CHUNK11_a_full_queue_loses_every_chunk)
{
	uint64_t frame = turn_on_screen();

	fill_queue(frame);
	CHECK_EQ(complete_chunk(frame, 0), -ENOMEM);
	CHECK_EQ(next_chunk(0, NULL), -ECONNRESET);
	CHECK_EQ(next_chunk(0, NULL), -ETIMEDOUT);
}

CASE(CHUNK11_a_bad_size_loses_every_chunk_and_is_logged)
{
	uint64_t frame = turn_on_screen();
	struct log log;

	CHECK_OK(complete_chunk(frame, 1));
	CHECK_OK(complete_chunk(frame, 2));
	complete_oversized_chunk(frame);
	CHECK_EQ(next_chunk(0, NULL), -ECONNRESET);
	CHECK_EQ(next_chunk(0, NULL), -ETIMEDOUT);
	read_log(&log);
	CHECK_EQ(count_logged(&log, CASTPORT_STAT_CHUNK_RESET, 2), 1);
}

CASE(CHUNK11_the_reset_is_read_once_and_before_later_chunks)
{
	uint64_t frame = turn_on_screen();

	CHECK_OK(complete_chunk(frame, 1));
	complete_oversized_chunk(frame);
	complete_oversized_chunk(frame);
	CHECK_OK(complete_chunk(frame, 2));
	CHECK_EQ(next_chunk(0, NULL), -ECONNRESET);
	CHECK_EQ(next_part(), 2);
}

CASE(CHUNK11_a_reset_wakes_a_waiting_read)
{
	uint64_t frame = turn_on_screen();
	struct reader reader;
	struct job *job = start_reader(&reader);

	complete_oversized_chunk(frame);
	CHECK_EQ(finish_job(job), -ECONNRESET);
}

CASE(CHUNK11_the_end_of_the_session_overrides_an_unread_reset)
{
	complete_oversized_chunk(turn_on_screen());
	CHECK_OK(set_state(CASTPORT_STATE_STOP_PENDING));
	CHECK_EQ(next_chunk(0, NULL), -ESHUTDOWN);
}

CASE(CHUNK11_damage_is_full_after_a_reset)
{
	struct castport_frame frame;

	complete_oversized_chunk(turn_on_screen());
	CHECK_EQ(next_chunk(0, NULL), -ECONNRESET);
	show(0, &(struct castport_rect){ 0, 0, 8, 8 }, 1);
	frame = take_frame();
	CHECK(fully_damaged(&frame));
}

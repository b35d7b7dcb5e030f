// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* An in-kernel encoder in place of the default miniport. */
#include "device.h"
#include "system.h"

#define ENCODER_PARAMETERS	"/sys/module/" ENCODER "/parameters/"

static void use_encoder(void)
{
	create_device(HOLD_MS, true);
}

CASE(SESSION13_a_registered_miniport_has_the_capabilities_and_contexts_until_it_goes)
{
	use_encoder();
	plug_monitor();
	CHECK_EQ(get_info().max_chunk_private_size, CASTPORT_TEST_MAX_CHUNK_PRIVATE);
	close_context();
	CHECK_OK(backend.wait_hotplug(TIMEOUT_MS));
	CHECK_EQ(encoder_parameter("contexts_created"), 1);
	CHECK_EQ(encoder_parameter("contexts_destroyed"), 1);

	checking("unloaded during a session");
	turn_on_screen();
	unload_module(ENCODER);
	CHECK_EQ(next_chunk(0, NULL), -ENODEV);
	CHECK(!kms_connected(&card));
	close_context();
	open_context();
	CHECK_EQ(get_info().max_chunk_private_size, CASTPORT_MAX_CHUNK_PRIVATE);
}

CASE(SESSION13_a_miniport_of_another_version_is_refused)
{
	use_encoder();
	unload_module(ENCODER);
	CHECK(!load_module(ENCODER, "version=2"));
	open_context();
	CHECK_EQ(get_info().max_chunk_private_size, CASTPORT_MAX_CHUNK_PRIVATE);
}

CASE(SESSION13_a_miniport_that_cannot_create_its_context_fails_the_open)
{
	void *context;

	use_encoder();
	CHECK_OK(write_text(ENCODER_PARAMETERS "create_error", "5"));
	CHECK_EQ(backend.open(&context), -EIO);
	CHECK_EQ(encoder_parameter("contexts_destroyed"), 0);
	CHECK_OK(write_text(ENCODER_PARAMETERS "create_error", "0"));
	open_context();
}

CASE(SESSION13_messages_sent_while_the_context_is_created_are_delivered)
{
	struct castport_message message;

	use_encoder();
	change_setting(ENCODER_PARAMETERS "initial_messages", "2");
	start_session();
	for (int i = 0; i < 2; i++) {
		CHECK_OK(next_message(0, &message));
		CHECK_EQ(message.data[0], i);
	}
}

static int keep_the_miniport_busy(void *unused)
{
	struct castport_test_request request = { .command = CASTPORT_TEST_ECHO, .value = 3000 };

	return ask_encoder(&request, NULL, 0);
}

/* An open that waits would also block the opening of every other misc device. */
CASE(a_second_open_does_not_wait_for_the_first_context)
{
	struct job *busy;
	void *context;

	use_encoder();
	start_session();
	busy = start_job(keep_the_miniport_busy, NULL);
	CHECK(job_blocks(busy));
	CHECK_EQ(backend.open(&context), -EBUSY);
	CHECK(!job_ends_within(busy, QUIET_MS));
	CHECK_OK(finish_job(busy));
}

static int echo_slowly(void *answer)
{
	struct castport_test_request request = {
		.command = CASTPORT_TEST_ECHO, .value = 50, .size = 5, .data = "echo",
	};

	return ask_encoder(&request, answer, 16);
}

CASE(SESSION3_private_io_controls_are_synchronous_and_never_overlap)
{
	char answers[3][16] = {};
	struct job *jobs[3];

	use_encoder();
	start_session();
	for (size_t i = 0; i < ARRAY_SIZE(jobs); i++)
		jobs[i] = start_job(echo_slowly, answers[i]);
	for (size_t i = 0; i < ARRAY_SIZE(jobs); i++) {
		CHECK_EQ(finish_job(jobs[i]), 5);
		CHECK(!strcmp(answers[i], "echo"));
	}
	CHECK_EQ(echo_slowly((void *)backend.bad_address), -EFAULT);
	CHECK_EQ(encoder_state().overlaps, 0);
}

CASE(SESSION13_the_miniport_hears_of_each_frame_and_holds_it_against_a_flip)
{
	struct castport_test_request request = { .command = CASTPORT_TEST_ACQUIRE };
	struct kms_update update = { .flags = KMS_FLIP_EVENT };
	struct castport_frame frame;
	uint32_t heard;

	use_encoder();
	turn_on_screen();
	heard = encoder_state().frames;
	show(1, NULL, 0);
	CHECK_EQ(encoder_state().frames, heard + 1);
	CHECK_EQ(ask_encoder(&request, &frame, sizeof(frame)), sizeof(frame));
	CHECK_EQ(frame.number, encoder_state().last_frame);

	update.buffer = dumb_buffer(640, 480);
	CHECK_OK(kms_commit(&card, &update));
	CHECK_EQ(kms_wait_event(&card, QUIET_MS, NULL), -ETIMEDOUT);
	request.command = CASTPORT_TEST_RELEASE;
	CHECK_OK(ask_encoder(&request, NULL, 0));
	CHECK_OK(kms_wait_event(&card, WAKE_MS, NULL));
}

CASE(CHUNK9_an_interrupt_can_queue_chunks_or_only_log_them)
{
	struct castport_test_request request = {
		.command = CASTPORT_TEST_COMPLETE_CHUNKS, .value = 3, .size = 5, .data = "slot",
	};
	struct castport_chunk chunk;
	struct log log;

	use_encoder();
	request.chunk = encoded_chunk(turn_on_screen(), 1).info;
	CHECK_OK(ask_encoder(&request, NULL, 0));
	for (uint32_t part = 1; part <= 3; part++) {
		struct castport_next_chunks call = {
			.buffer_ptr = (uintptr_t)&chunk, .size = CASTPORT_CHUNK_RECORD_SIZE(5),
		};

		CHECK_OK(IOCTL(NEXT_CHUNKS, &call));
		CHECK_EQ(CASTPORT_CHUNK_PART(chunk.info.id), part);
		CHECK(!memcmp(chunk.private_data, "slot", 5));
	}

	request.command = CASTPORT_TEST_REPORT_CHUNK;
	request.chunk.type = CASTPORT_CHUNK_COLOR_CONVERT_COMPLETE;
	CHECK_OK(ask_encoder(&request, NULL, 0));
	CHECK_EQ(next_chunk(0, NULL), -ETIMEDOUT);
	read_log(&log);
	CHECK_EQ(log.count, 4);
	CHECK(find_chunk(&log, CASTPORT_CHUNK_COLOR_CONVERT_COMPLETE, request.chunk.id));
	CHECK_EQ(encoder_state().interrupt_calls, 4);
}

CASE(CHUNK11_more_private_data_than_the_miniport_declared_resets_the_queue)
{
	struct castport_test_request request = {
		.command = CASTPORT_TEST_COMPLETE_CHUNKS,
		.value = 1,
		.size = CASTPORT_TEST_MAX_CHUNK_PRIVATE,
	};

	use_encoder();
	request.chunk = encoded_chunk(turn_on_screen(), 1).info;
	CHECK_OK(ask_encoder(&request, NULL, 0));
	request.size++;
	CHECK_EQ(ask_encoder(&request, NULL, 0), -EINVAL);
	CHECK_EQ(next_chunk(0, NULL), -ECONNRESET);
	CHECK_EQ(next_chunk(0, NULL), -ETIMEDOUT);
}

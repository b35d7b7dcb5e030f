// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Failed opens, failed allocations, revocation, and the miniport's private requests. */
#include "strict.h"

static unsigned int contexts_destroyed;

static void count_destroy(struct castport_context *ctx)
{
	ENFORCE(locks_held() == HOLDS_CONTROL);
	contexts_destroyed++;
}

static int revoke_port(void)
{
	castport_port_revoke(&strict.port);
	ENFORCE(!locks_held());
	return 0;
}

CASE(a_device_needs_a_chunk_queue)
{
	void *context;

	need_device();
	strict.port.limits.chunk_queue_depth = 0;
	CHECK_EQ(backend.open(&context), -EINVAL);
}

CASE(every_call_that_allocates_fails_cleanly_without_memory)
{
	struct castport_mode_list no_modes = {};
	struct castport_private no_request = {};
	struct monitor monitor;
	void *second;

	start_session();
	describe_monitor(&monitor);
	strict.out_of_memory = true;
	CHECK_EQ(backend.open(&second), -ENOMEM);
	CHECK_EQ(IOCTL(FIT_MODES, &monitor.arrive.list), -ENOMEM);
	CHECK_EQ(IOCTL(GET_MODES, &no_modes), -ENOMEM);
	CHECK_EQ(IOCTL(ARRIVE, &monitor.arrive), -ENOMEM);
	CHECK_EQ(IOCTL(PRIVATE, &no_request), -ENOMEM);
}

static int send_and_refuse(struct castport_context *ctx)
{
	ENFORCE(locks_held() == HOLDS_CONTROL);
	return castport_context_send(ctx, "", 0, 0, record_completion, &strict.completions) ?: -EIO;
}

CASE(a_miniport_can_refuse_an_open_and_its_messages_then_complete)
{
	void *context;

	need_device();
	strict.ops.create_context = send_and_refuse;
	CHECK_EQ(backend.open(&context), -EIO);
	CHECK_EQ(strict.completions.count, 1);
	CHECK_EQ(strict.completions.status, -ENODEV);
	strict.ops.create_context = NULL;
	open_context();
}

CASE(a_revoked_context_is_destroyed_once)
{
	open_context();
	contexts_destroyed = 0;
	strict.ops.destroy_context = count_destroy;
	revoke_port();
	CHECK_EQ(contexts_destroyed, 1);
	revoke_port();
	close_context();
	CHECK_EQ(contexts_destroyed, 1);
}

CASE(a_revoked_context_refuses_everything_but_reading_its_log)
{
	struct castport_chunk chunk = encoded_chunk(turn_on_screen(), 0);
	struct castport_statistic event = { .type = CASTPORT_STAT_EVENT };
	struct castport_log_record record;
	struct castport_read_log call = { .records_ptr = (uintptr_t)&record, .count = 1 };
	struct castport_status status;
	struct log log;

	show(1, NULL, 0);
	revoke_port();
	CHECK_EQ(IOCTL(GET_STATUS, &status), -ENODEV);
	CHECK_EQ(castport_context_queue_chunk(strict.context, &chunk), -ENODEV);
	CHECK_EQ(castport_context_release(strict.context, 1), -ENODEV);
	CHECK_EQ(castport_context_report(strict.context, &event), -ENODEV);
	read_log(&log);
	CHECK(find_chunk(&log, CASTPORT_CHUNK_FRAME_DROPPED, 2));
	CHECK_EQ(IOCTL(READ_LOG, &call), -ENODEV);
}

CASE(a_state_change_that_races_with_revocation_fails)
{
	struct castport_set_state next = { .state = CASTPORT_STATE_START_PENDING };

	open_context();
	before_copy(&next, revoke_port);
	CHECK_EQ(IOCTL(SET_STATE, &next), -ENODEV);
}

CASE(an_io_control_that_races_with_revocation_fails)
{
	struct castport_private request = {};

	open_context();
	CHECK_OK(set_state(CASTPORT_STATE_START_PENDING));
	before_copy(&request, revoke_port);
	CHECK_EQ(IOCTL(PRIVATE, &request), -ENODEV);
}

/* Replies with the request reversed. A request of one byte claims too long a reply. */
static int reverse(struct castport_context *ctx, const void *in, __u32 in_size, void *out,
		   __u32 *out_size)
{
	ENFORCE(locks_held() == HOLDS_CONTROL);
	for (__u32 i = 0; i < in_size; i++)
		((__u8 *)out)[i] = ((const __u8 *)in)[in_size - 1 - i];
	*out_size = in_size == 1 ? *out_size + 1 : in_size;
	return 0;
}

CASE(a_private_request_and_its_reply_may_have_the_maximum_size)
{
	__u8 in[CASTPORT_MAX_PRIVATE_SIZE], out[sizeof(in)];
	struct castport_private call = { (uintptr_t)in, (uintptr_t)out, sizeof(in), sizeof(out) };

	for (size_t i = 0; i < sizeof(in); i++)
		in[i] = i % 251;
	start_session();
	strict.ops.private_io = reverse;
	CHECK_OK(IOCTL(PRIVATE, &call));
	for (size_t i = 0; i < sizeof(in); i++)
		CHECK_EQ(out[i], in[sizeof(in) - 1 - i]);

	call.in_size = 3;
	CHECK_OK(IOCTL(PRIVATE, &call));
	CHECK_EQ(call.out_size, 3);
	call.in_size = 1;
	CHECK_EQ(IOCTL(PRIVATE, &call), -EIO);
}

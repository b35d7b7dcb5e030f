// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Conformance: every call checks its size, fields and pointers, and the session's state. */
#include <limits.h>
#include <sys/eventfd.h>
#include <sys/mman.h>

#include "planes.h"

#define REQUEST(name)	{ #name, CASTPORT_IOCTL_##name }

static const struct {
	const char *name;
	unsigned long number;
} requests[] = {
	REQUEST(GET_INFO), REQUEST(GET_STATUS), REQUEST(SET_STATE), REQUEST(PRIVATE),
	REQUEST(FIT_MODES), REQUEST(GET_MODES), REQUEST(ARRIVE), REQUEST(DEPART),
	REQUEST(SET_TARGET), REQUEST(ACQUIRE), REQUEST(RELEASE), REQUEST(CHUNK_COMPLETE),
	REQUEST(NEXT_CHUNKS), REQUEST(REPORT), REQUEST(READ_LOG), REQUEST(NEXT_MESSAGE),
	REQUEST(REPLY),
};

/* Large enough for any argument, and for anything that an argument points to. */
static uint64_t scratch[CASTPORT_MAX_EDID_SIZE / 4];

/* Sets one field of a good argument to a bad value, and expects @error. */
#define CHECK_REFUSED(name, good, field, value, error)			\
	do {								\
		typeof(good) broken = (good);				\
									\
		checking(#name " with " #field " = " #value);		\
		broken.field = (value);					\
		CHECK_EQ(IOCTL(name, &broken), error);			\
		checking(NULL);						\
	} while (0)

#define CHECK_INVALID(name, good, field, value) \
	CHECK_REFUSED(name, good, field, value, -EINVAL)

#define CHECK_FAULTS(name, good, field)						\
	do {									\
		CHECK_REFUSED(name, good, field, 0, -EFAULT);			\
		CHECK_REFUSED(name, good, field, backend.bad_address, -EFAULT);	\
	} while (0)

CASE(SESSION3_a_wrong_size_direction_or_number_is_no_call)
{
	plug_monitor();
	memset(scratch, 0, sizeof(scratch));
	for (size_t i = 0; i < ARRAY_SIZE(requests); i++) {
		unsigned long number = requests[i].number;

		checking(requests[i].name);
		CHECK_EQ(control(number + (8 << _IOC_SIZESHIFT), scratch), -ENOTTY);
		if (_IOC_SIZE(number))
			CHECK_EQ(control(number - (4 << _IOC_SIZESHIFT), scratch), -ENOTTY);
		CHECK_EQ(control(number ^ IOC_OUT, scratch), -ENOTTY);
		CHECK_EQ(control(number ^ (1 << _IOC_TYPESHIFT), scratch), -ENOTTY);
		CHECK_EQ(control(number ^ (0x80 << _IOC_NRSHIFT), scratch), -ENOTTY);
		CHECK_EQ(control(number ^ (0x80 << _IOC_NRSHIFT), NULL), -ENOTTY);
	}
	CHECK(backend.connected());
}

CASE(SESSION3_a_bad_argument_pointer_faults)
{
	plug_monitor();
	for (size_t i = 0; i < ARRAY_SIZE(requests); i++) {
		if (!_IOC_SIZE(requests[i].number))
			continue;
		checking(requests[i].name);
		CHECK_EQ(control(requests[i].number, NULL), -EFAULT);
		CHECK_EQ(control(requests[i].number, (void *)backend.bad_address), -EFAULT);
	}
}

static void unmap_page(void *page)
{
	munmap(page, 1);
}

static void *zeroed_page(int protection)
{
	void *page = mmap(NULL, 1, protection, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

	CHECK(page != MAP_FAILED);
	defer(unmap_page, page);
	return page;
}

CASE(SESSION3_an_argument_is_accessed_only_in_the_direction_of_its_call)
{
	struct castport_set_state *next = zeroed_page(PROT_READ | PROT_WRITE);

	open_context();
	next->state = CASTPORT_STATE_START_PENDING;
	CHECK_OK(mprotect(next, 1, PROT_READ));
	CHECK_OK(IOCTL(SET_STATE, next));
	CHECK_OK(IOCTL(GET_INFO, zeroed_page(PROT_WRITE)));
}

CASE(SESSION3_a_read_only_argument_faults_before_a_message_is_taken)
{
	turn_on_screen();
	CHECK_OK(backend.power_off());
	CHECK_EQ(IOCTL(NEXT_MESSAGE, zeroed_page(PROT_READ)), -EFAULT);
	CHECK_OK(next_message(0, NULL));
}

CASE(SESSION3_a_timeout_leaves_the_argument_unchanged)
{
	struct castport_acquire call = { .fd = 7 };

	turn_on_screen();
	CHECK_EQ(IOCTL(ACQUIRE, &call), -ETIMEDOUT);
	CHECK_EQ(call.fd, 7);
}

CASE(SESSION3_an_acquire_that_is_cancelled_names_the_event)
{
	struct castport_acquire call = { .wait = { .timeout_ms = TIMEOUT_MS, .num_events = 2 } };

	turn_on_screen();
	call.wait.events[0] = close_later(eventfd(0, EFD_CLOEXEC));
	call.wait.events[1] = close_later(eventfd(1, EFD_CLOEXEC));
	CHECK_EQ(IOCTL(ACQUIRE, &call), -ECANCELED);
	CHECK_EQ(call.wait.signalled, 1);
	CHECK_EQ(call.fd, -1);
}

CASE(SESSION3_an_argument_of_all_ones_is_refused)
{
	turn_on_screen();
	for (size_t i = 0; i < ARRAY_SIZE(requests); i++) {
		if (!(requests[i].number & IOC_IN))
			continue;
		checking(requests[i].name);
		memset(scratch, 0xff, _IOC_SIZE(requests[i].number));
		CHECK(control(requests[i].number, scratch) < 0);
	}
	CHECK(backend.connected());
}

CASE(SESSION3_get_info_and_get_status_fill_in_every_byte)
{
	struct castport_status statuses[2];
	struct castport_info infos[2];

	open_context();
	for (int i = 0; i < 2; i++) {
		memset(&infos[i], -i, sizeof(infos[i]));
		memset(&statuses[i], -i, sizeof(statuses[i]));
		CHECK_OK(IOCTL(GET_INFO, &infos[i]));
		CHECK_OK(IOCTL(GET_STATUS, &statuses[i]));
	}
	CHECK(!memcmp(&infos[0], &infos[1], sizeof(infos[0])));
	CHECK(!memcmp(&statuses[0], &statuses[1], sizeof(statuses[0])));
	CHECK_EQ(infos[0].pad, 0);
	CHECK(memchr(infos[0].driver_name, 0, sizeof(infos[0].driver_name)));
}

CASE(SESSION3_set_state_checks_its_fields)
{
	struct castport_set_state good = { .state = CASTPORT_STATE_START_PENDING };

	open_context();
	CHECK_INVALID(SET_STATE, good, state, CASTPORT_STATE_STOP_PENDING + 1);
	CHECK_INVALID(SET_STATE, good, pad, 1);
	CHECK_OK(IOCTL(SET_STATE, &good));
}

CASE(SESSION3_private_checks_its_fields)
{
	struct castport_private good = {
		.in_ptr = (uintptr_t)scratch, .out_ptr = (uintptr_t)scratch,
		.in_size = 8, .out_size = 8,
	};

	start_session();
	CHECK_INVALID(PRIVATE, good, in_size, CASTPORT_MAX_PRIVATE_SIZE + 1);
	CHECK_INVALID(PRIVATE, good, out_size, CASTPORT_MAX_PRIVATE_SIZE + 1);
	CHECK_FAULTS(PRIVATE, good, in_ptr);
	CHECK_FAULTS(PRIVATE, good, out_ptr);
	CHECK_EQ(IOCTL(PRIVATE, &good), -EOPNOTSUPP);
}

CASE(SESSION3_fit_modes_checks_its_fields)
{
	struct castport_mode_list good;
	struct monitor monitor;

	open_context();
	describe_monitor(&monitor);
	good = monitor.arrive.list;
	CHECK_INVALID(FIT_MODES, good, num_modes, CASTPORT_MAX_MODES + 1);
	CHECK_INVALID(FIT_MODES, good, num_timings, CASTPORT_MAX_TIMINGS + 1);
	CHECK_FAULTS(FIT_MODES, good, modes_ptr);
	CHECK_FAULTS(FIT_MODES, good, timings_ptr);
	monitor.modes[1].flags = 0x80;
	CHECK_EQ(IOCTL(FIT_MODES, &good), -EINVAL);
	monitor.modes[1].flags = 0;
	CHECK_OK(IOCTL(FIT_MODES, &good));
}

CASE(SESSION3_modes_and_timings_of_zero_are_never_offered)
{
	struct monitor monitor;
	int ret;

	open_context();
	describe_monitor(&monitor);
	monitor.modes[0].width = 0;
	monitor.modes[1].height = 0;
	monitor.modes[2].refresh_hz = 0;
	monitor.timings[2].refresh_mhz = 0;
	ret = IOCTL(FIT_MODES, &monitor.arrive.list);
	CHECK(ret == -EINVAL || (!ret && !monitor.arrive.list.num_modes));
}

CASE(SESSION3_each_field_of_a_mode_or_a_timing_must_be_above_zero)
{
	static const struct castport_mode modes[] = {
		{ 0, 480, 60 }, { 640, 0, 60 }, { 640, 480, 0 },
	};
	static const struct castport_timing timings[] = {
		{ 0, 480, 60000 }, { 640, 0, 60000 }, { 640, 480, 0 },
	};
	struct monitor monitor;

	open_context();
	for (size_t i = 0; i < ARRAY_SIZE(modes); i++) {
		describe_monitor(&monitor);
		monitor.modes[0] = modes[i];
		CHECK_EQ(IOCTL(FIT_MODES, &monitor.arrive.list), -EINVAL);
		describe_monitor(&monitor);
		monitor.timings[0] = timings[i];
		CHECK_EQ(IOCTL(FIT_MODES, &monitor.arrive.list), -EINVAL);
	}
}

CASE(SESSION3_arrive_takes_the_longest_lists_and_the_largest_edid)
{
	struct castport_mode modes[CASTPORT_MAX_MODES + 1];
	struct castport_mode_list too_long = {
		.modes_ptr = (uintptr_t)modes, .num_modes = ARRAY_SIZE(modes),
	};
	struct monitor monitor;

	describe_monitor(&monitor);
	for (size_t i = 0; i < ARRAY_SIZE(modes); i++)
		modes[i] = MODE(640 + 8 * i, 480, 60);
	for (size_t i = 0; i < CASTPORT_MAX_TIMINGS; i++)
		monitor.timings[i] = (struct castport_timing){ 640 + 8 * i, 480, 60000 };
	memset(scratch, 0, sizeof(scratch));
	memcpy(scratch, monitor.edid, sizeof(monitor.edid));
	monitor.arrive.list.modes_ptr = (uintptr_t)modes;
	monitor.arrive.list.num_modes = CASTPORT_MAX_MODES;
	monitor.arrive.list.num_timings = CASTPORT_MAX_TIMINGS;
	monitor.arrive.edid_ptr = (uintptr_t)scratch;
	monitor.arrive.edid_size = CASTPORT_MAX_EDID_SIZE;
	plug_this_monitor(&monitor);
	CHECK_OK(IOCTL(FIT_MODES, &monitor.arrive.list));
	CHECK_EQ(monitor.arrive.list.num_modes, CASTPORT_MAX_MODES);
	CHECK_EQ(IOCTL(FIT_MODES, &too_long), -EINVAL);
}

CASE(SESSION3_get_modes_checks_its_fields_and_reports_the_size_it_needs)
{
	struct castport_mode_list good = { .modes_ptr = (uintptr_t)scratch, .num_modes = 3 };

	plug_monitor();
	CHECK_INVALID(GET_MODES, good, num_modes, CASTPORT_MAX_MODES + 1);
	CHECK_INVALID(GET_MODES, good, num_timings, 1);
	CHECK_INVALID(GET_MODES, good, timings_ptr, (uintptr_t)scratch);
	CHECK_FAULTS(GET_MODES, good, modes_ptr);
	good.num_modes = 2;
	CHECK_EQ(IOCTL(GET_MODES, &good), -EMSGSIZE);
	CHECK_EQ(good.num_modes, 3);
	CHECK_OK(IOCTL(GET_MODES, &good));
}

CASE(SESSION3_arrive_checks_its_fields)
{
	struct castport_arrive good;
	struct monitor monitor;

	start_session();
	describe_monitor(&monitor);
	good = monitor.arrive;
	CHECK_INVALID(ARRIVE, good, list.num_modes, 0);
	CHECK_INVALID(ARRIVE, good, list.num_modes, CASTPORT_MAX_MODES + 1);
	CHECK_INVALID(ARRIVE, good, list.num_timings, CASTPORT_MAX_TIMINGS + 1);
	CHECK_INVALID(ARRIVE, good, target.refresh_hz, 0);
	CHECK_INVALID(ARRIVE, good, target.flags, 0x80);
	CHECK_REFUSED(ARRIVE, good, edid_size, 0, -EBADMSG);
	CHECK_INVALID(ARRIVE, good, edid_size, 255);
	CHECK_INVALID(ARRIVE, good, edid_size, CASTPORT_MAX_EDID_SIZE + 128);
	CHECK_INVALID(ARRIVE, good, monitor_type, -2);
	CHECK_INVALID(ARRIVE, good, monitor_type, 7);
	CHECK_INVALID(ARRIVE, good, monitor_type, CASTPORT_MONITOR_MIRACAST + 1);
	CHECK_INVALID(ARRIVE, good, flags, 2);
	CHECK_INVALID(ARRIVE, good, pad, 1);
	CHECK_FAULTS(ARRIVE, good, list.modes_ptr);
	CHECK_FAULTS(ARRIVE, good, list.timings_ptr);
	CHECK_FAULTS(ARRIVE, good, edid_ptr);
	CHECK(!backend.connected());
	CHECK_OK(IOCTL(ARRIVE, &good));
}

CASE(SESSION3_set_target_takes_only_the_modes_of_the_monitor)
{
	plug_monitor();
	CHECK_INVALID(SET_TARGET, OTHER_MODE, width, 800);
	CHECK_INVALID(SET_TARGET, OTHER_MODE, height, 0);
	CHECK_INVALID(SET_TARGET, OTHER_MODE, refresh_hz, 30);
	CHECK_INVALID(SET_TARGET, OTHER_MODE, flags, 0x80);
	CHECK(same_mode(get_status().target, TARGET_MODE));
	CHECK_OK(IOCTL(SET_TARGET, &OTHER_MODE));
}

/* Each call that waits has its &struct castport_wait first. */
static void check_wait_fields(unsigned long request, void *argument)
{
	static const struct {
		const char *name;
		struct castport_wait wait;
		int error;
	} rows[] = {
		{ "timeout below -1", { .timeout_ms = -2 }, -EINVAL },
		{ "too many events", { .num_events = CASTPORT_MAX_EVENTS + 1 }, -EINVAL },
		{ "padding", { .pad = 1 }, -EINVAL },
		{ "negative event", { .num_events = 1, .events = { -1 } }, -EBADF },
		{ "event that is not open", { .num_events = 1, .events = { INT_MAX } }, -EBADF },
	};
	struct castport_wait *wait = argument;

	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		checking(rows[i].name);
		*wait = rows[i].wait;
		CHECK_EQ(control(request, argument), rows[i].error);
	}
	checking(NULL);
	*wait = WAIT(0);
}

CASE(SESSION3_acquire_checks_its_fields)
{
	struct castport_acquire good = {};

	turn_on_screen();
	check_wait_fields(CASTPORT_IOCTL_ACQUIRE, &good);
	CHECK_INVALID(ACQUIRE, good, flags, 2);
	CHECK_EQ(IOCTL(ACQUIRE, &good), -ETIMEDOUT);
}

CASE(SESSION3_acquire_planes_checks_its_fields)
{
	struct planes planes;

	turn_on_screen();
	prepare_planes(&planes);
	check_wait_fields(CASTPORT_IOCTL_ACQUIRE_PLANES, &planes.call);
	CHECK_INVALID(ACQUIRE_PLANES, planes.call, flags, 2);
	CHECK_INVALID(ACQUIRE_PLANES, planes.call, plane_size, 0);
	CHECK_INVALID(ACQUIRE_PLANES, planes.call, plane_size, sizeof(struct castport_plane) - 8);
	CHECK_INVALID(ACQUIRE_PLANES, planes.call, plane_size, sizeof(struct castport_plane) + 4);
	CHECK_INVALID(ACQUIRE_PLANES, planes.call, plane_size, UINT32_MAX - 7);
	CHECK_EQ(IOCTL(ACQUIRE_PLANES, &planes.call), -ETIMEDOUT);
}

CASE(SESSION3_set_reader_checks_its_fields)
{
	struct castport_reader good = {
		.formats_ptr = (uintptr_t)scratch,
		.num_formats = CASTPORT_MAX_PLANE_FORMATS,
		.features = ALL_FEATURES,
	};

	open_context();
	memset(scratch, 0, sizeof(scratch));
	CHECK_INVALID(SET_READER, good, num_formats, CASTPORT_MAX_PLANE_FORMATS + 1);
	CHECK_INVALID(SET_READER, good, features, CASTPORT_READER_GAMMA << 1);
	CHECK_FAULTS(SET_READER, good, formats_ptr);
	CHECK_OK(IOCTL(SET_READER, &good));
	CHECK_OK(set_reader(NULL, 0, 0));
}

CASE(SESSION3_set_poll_checks_its_fields)
{
	struct castport_set_poll good = { .queues = CASTPORT_POLL_MESSAGES };

	open_context();
	CHECK_INVALID(SET_POLL, good, queues, CASTPORT_POLL_MESSAGES << 1);
	CHECK_INVALID(SET_POLL, good, pad, 1);
	CHECK_OK(IOCTL(SET_POLL, &good));
}

CASE(SESSION3_chunk_complete_checks_its_fields)
{
	struct castport_chunk good = encoded_chunk(turn_on_screen(), 0);

	CHECK_INVALID(CHUNK_COMPLETE, good, info.type, 0);
	CHECK_INVALID(CHUNK_COMPLETE, good, info.type, CASTPORT_CHUNK_FRAME_DROPPED + 1);
	CHECK_INVALID(CHUNK_COMPLETE, good, info.type, CASTPORT_CHUNK_DRIVER_DEFINED_2 + 1);
	CHECK_INVALID(CHUNK_COMPLETE, good, private_size, UINT32_MAX);
	CHECK_INVALID(CHUNK_COMPLETE, good, pad, 1);
	CHECK_OK(IOCTL(CHUNK_COMPLETE, &good));
}

CASE(SESSION3_next_chunks_checks_its_fields_and_loses_nothing_to_a_bad_call)
{
	struct castport_next_chunks good = {
		.buffer_ptr = (uintptr_t)scratch, .size = sizeof(scratch),
	};
	uint64_t frame = turn_on_screen();

	check_wait_fields(CASTPORT_IOCTL_NEXT_CHUNKS, &good);
	CHECK_OK(complete_chunk(frame, 0));
	CHECK_REFUSED(NEXT_CHUNKS, good, size, 0, -EMSGSIZE);
	CHECK_FAULTS(NEXT_CHUNKS, good, buffer_ptr);
	CHECK_OK(IOCTL(NEXT_CHUNKS, &good));
}

CASE(SESSION3_report_checks_its_fields)
{
	struct castport_statistic chunk = { .chunk = encoded_chunk(turn_on_screen(), 0).info };
	struct castport_statistic status = { .type = CASTPORT_STAT_STATUS };
	struct castport_statistic event = { .type = CASTPORT_STAT_EVENT };
	struct log log;

	CHECK_INVALID(REPORT, chunk, chunk.type, 0);
	CHECK_INVALID(REPORT, chunk, code, 1);
	CHECK_INVALID(REPORT, chunk, pad, 1);
	CHECK_INVALID(REPORT, event, code, CASTPORT_EVENT_MONITOR_DEPART + 1);
	CHECK_INVALID(REPORT, event, value, 1);
	CHECK_INVALID(REPORT, event, chunk.id, 1);
	CHECK_INVALID(REPORT, event, type, CASTPORT_STAT_STATUS + 1);
	for (uint32_t own = CASTPORT_STAT_STATE; own <= CASTPORT_STAT_CHUNK_RESET; own++)
		CHECK_INVALID(REPORT, event, type, own);
	CHECK_INVALID(REPORT, status, code, CASTPORT_STATUS_COMPANION_DRIVER_DISCONNECT + 1);
	read_log(&log);
	CHECK_EQ(log.count, 0);
	CHECK_OK(IOCTL(REPORT, &chunk));
	CHECK_OK(IOCTL(REPORT, &event));
	CHECK_OK(IOCTL(REPORT, &status));
}

CASE(SESSION3_a_report_of_a_send_or_a_repeat_has_only_an_id_and_a_size)
{
	static const uint32_t types[] = { CASTPORT_STAT_CHUNK_SENT, CASTPORT_STAT_REPEAT };
	uint64_t frame = turn_on_screen();

	for (size_t i = 0; i < ARRAY_SIZE(types); i++) {
		struct castport_statistic good = {
			.type = types[i], .chunk = { .id = frame, .size_bytes = 1400 },
		};

		CHECK_INVALID(REPORT, good, code, 1);
		CHECK_INVALID(REPORT, good, value, 1);
		CHECK_INVALID(REPORT, good, chunk.type, CASTPORT_CHUNK_ENCODE_COMPLETE);
		CHECK_INVALID(REPORT, good, chunk.processing_us, 1);
		CHECK_INVALID(REPORT, good, chunk.rate_kbps, 1);
		CHECK_INVALID(REPORT, good, chunk.id, frame + 1);
		CHECK_OK(IOCTL(REPORT, &good));
	}
}

CASE(SESSION3_a_report_of_a_status_has_no_chunk)
{
	struct castport_statistic good = {
		.type = CASTPORT_STAT_STATUS, .code = CASTPORT_STATUS_COMPANION_DRIVER_DISCONNECT,
	};

	open_context();
	CHECK_INVALID(REPORT, good, chunk.rate_kbps, 1);
	CHECK_INVALID(REPORT, good, chunk.size_bytes, 1);
	CHECK_OK(IOCTL(REPORT, &good));
}

CASE(SESSION3_read_log_checks_its_fields)
{
	struct castport_read_log good = { .records_ptr = (uintptr_t)scratch, .count = 1 };

	open_context();
	check_wait_fields(CASTPORT_IOCTL_READ_LOG, &good);
	CHECK_EQ(IOCTL(READ_LOG, &good), -ETIMEDOUT);
	plug_monitor();
	check_wait_fields(CASTPORT_IOCTL_READ_LOG, &good);
	CHECK_INVALID(READ_LOG, good, count, 0);
	CHECK_FAULTS(READ_LOG, good, records_ptr);
	CHECK_OK(IOCTL(READ_LOG, &good));
}

CASE(SESSION3_next_message_and_reply_check_their_fields)
{
	struct castport_next_message next = {};
	struct castport_message good = {};

	turn_on_screen();
	check_wait_fields(CASTPORT_IOCTL_NEXT_MESSAGE, &next);
	CHECK_OK(backend.power_off());
	CHECK_OK(IOCTL(NEXT_MESSAGE, &next));
	good.id = next.message.id;
	CHECK_REFUSED(REPLY, good, id, next.message.id + 1, -ENOENT);
	CHECK_INVALID(REPLY, good, type, CASTPORT_MESSAGE_POWER);
	CHECK_INVALID(REPLY, good, size, CASTPORT_MAX_MESSAGE_SIZE + 1);
	CHECK_INVALID(REPLY, good, reply_room, 1);
	CHECK_INVALID(REPLY, good, status, 1);
	CHECK_INVALID(REPLY, good, status, INT_MIN);
	CHECK_INVALID(REPLY, good, status, -4096);
	good.status = -4095;
	CHECK_OK(IOCTL(REPLY, &good));

	/* The fields are checked before the id is looked up. */
	CHECK_INVALID(REPLY, good, size, CASTPORT_MAX_MESSAGE_SIZE + 1);
	CHECK_REFUSED(REPLY, good, id, 0, -ENOENT);
}

static void check_calls_that_need_a_monitor(void)
{
	CHECK_EQ(IOCTL(DEPART, NULL), -ENOTCONN);
	CHECK_EQ(IOCTL(SET_TARGET, &TARGET_MODE), -ENOTCONN);
	CHECK(try_acquire(0, 0, NULL) < 0);
	CHECK_EQ(release(0), -ENOENT);
	CHECK_EQ(release(1), -ENOENT);
	CHECK_EQ(reply(1, 0), -ENOENT);
	CHECK_EQ(complete_chunk(1, 0), -EINVAL);
}

CASE(SESSION3_calls_made_too_early_are_refused)
{
	open_context();
	check_calls_that_need_a_monitor();
	start_session();
	check_calls_that_need_a_monitor();
}

CASE(SESSION3_calls_made_twice_are_refused)
{
	struct monitor monitor;
	uint64_t held;

	turn_on_screen();
	describe_monitor(&monitor);
	CHECK_EQ(IOCTL(ARRIVE, &monitor.arrive), -EISCONN);
	show(1, NULL, 0);
	held = acquire().number;
	CHECK_EQ(try_acquire(0, CASTPORT_ACQUIRE_REFRESH, NULL), -EBUSY);
	CHECK_EQ(release(held - 1), -ENOENT);
	CHECK_OK(release(held));
	CHECK_EQ(release(held), -ENOENT);
	CHECK_OK(IOCTL(DEPART, NULL));
	CHECK_EQ(IOCTL(DEPART, NULL), -ENOTCONN);
}

CASE(SESSION3_calls_after_the_session_are_refused)
{
	uint64_t frame = turn_on_screen();
	struct monitor monitor;

	describe_monitor(&monitor);
	stop_session();
	CHECK_EQ(IOCTL(ARRIVE, &monitor.arrive), -ENOTCONN);
	CHECK_EQ(IOCTL(DEPART, NULL), -ENOTCONN);
	CHECK_EQ(IOCTL(SET_TARGET, &TARGET_MODE), -ENOTCONN);
	CHECK_EQ(try_acquire(0, 0, NULL), -ESHUTDOWN);
	CHECK_EQ(complete_chunk(frame, 0), -ESHUTDOWN);
	CHECK_EQ(next_chunk(0, NULL), -ESHUTDOWN);
	CHECK_EQ(next_message(0, NULL), -ESHUTDOWN);
	CHECK_EQ(reply(1, 0), -ESHUTDOWN);
	CHECK(!backend.connected());
}

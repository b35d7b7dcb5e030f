// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Random calls on the control node. */
#include <fcntl.h>
#include <poll.h>
#include <stdatomic.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "stress.h"

#define CALL(name, argument)	fuzzed_ioctl(control_fd, CASTPORT_IOCTL_##name, argument)

static _Atomic uint64_t last_frame, last_message;

static struct castport_wait some_wait(void)
{
	return (struct castport_wait){
		.timeout_ms = ONE_OF(0, 0, 0, 1, 10, -1),
		.num_events = ONE_OF(0, 0, 0, 1, 3),
		.events = { card.fd, frame_fd, control_fd },
	};
}

static struct monitor *some_monitor(void)
{
	struct monitor *monitor = scratch();

	describe_monitor(monitor);
	maybe_corrupt(monitor->modes, 3 * sizeof(*monitor->modes));
	maybe_corrupt(monitor->timings, 3 * sizeof(*monitor->timings));

	/* Fix the checksum, so that a corrupted EDID reaches DRM's parser. */
	for (uint8_t *block = monitor->edid; block < monitor->edid + 256; block += 128) {
		maybe_corrupt(block, 128);
		block[127] = 0;
		for (int i = 0; i < 127; i++)
			block[127] -= block[i];
	}
	return monitor;
}

/* The old context lasts until the calls on it have ended. */
static int reopen(void)
{
	int fd;

	replace_file(control_fd, open("/dev/null", O_RDONLY));
	for (int tries = 0; tries < 50; tries++) {
		fd = open(CONTROL_NODE, O_RDWR);
		if (fd >= 0) {
			replace_file(control_fd, fd);
			return 0;
		}
		usleep(5000);
	}
	return -EBUSY;
}

/* Steps to the next state, but seldom leaves STARTED, so that sessions mostly run. */
static int step_state(void)
{
	struct castport_set_state next = {};
	struct castport_status status;

	if (ioctl(control_fd, CASTPORT_IOCTL_GET_STATUS, &status))
		return reopen() ?: -EAGAIN;
	if (status.state == CASTPORT_STATE_STARTED && pick(20))
		return -EAGAIN;
	next.state = (status.state + 1) % 4;
	if (CALL(SET_STATE, &next) != -EPROTO)
		return 0;
	return reopen() ?: -EAGAIN;
}

static int get_info_or_status(void)
{
	return pick(2) ? CALL(GET_INFO, scratch()) : CALL(GET_STATUS, scratch());
}

static int ask_miniport(void)
{
	struct castport_test_request *request = scratch();
	struct castport_private call = {
		.in_ptr = (uintptr_t)request, .in_size = sizeof(*request),
		.out_ptr = (uintptr_t)(request + 1), .out_size = 512,
	};

	*request = (struct castport_test_request){
		.command = 1 + pick(CASTPORT_TEST_RELEASE),
		.value = pick(3),
		.size = pick(20),
		.chunk = encoded_chunk(last_frame, 0).info,
	};
	return CALL(PRIVATE, &call);
}

static int fit_modes(void)
{
	return CALL(FIT_MODES, &some_monitor()->arrive.list);
}

static int get_modes(void)
{
	struct castport_mode_list list = {
		.modes_ptr = (uintptr_t)scratch(), .num_modes = pick(8),
	};

	return CALL(GET_MODES, &list);
}

static int arrive(void)
{
	struct monitor *monitor = some_monitor();

	monitor->arrive.flags = ONE_OF(0, 0, CASTPORT_ARRIVE_UPDATE);
	return CALL(ARRIVE, &monitor->arrive);
}

static int depart(void)
{
	return CALL(DEPART, NULL);
}

static int set_target(void)
{
	return CALL(SET_TARGET, &some_monitor()->modes[pick(3)]);
}

static int acquire_frame(void)
{
	struct castport_acquire call = { .wait = some_wait(), .flags = pick(2) };
	int ret = CALL(ACQUIRE, &call);

	if (!ret) {
		const struct castport_layout *layout = &call.frame.layout;

		if (call.fd >= 0 && layout->offset + (layout->height - 1ULL) * layout->stride +
				    layout->width * 4ULL > layout->buffer_size)
			note_broken("the layout lies within its buffer");
		last_frame = call.frame.number;
		replace_file(frame_fd, call.fd);
	}
	return ret;
}

/* Makes the call as a program with a later version of the structure might. */
static int growing_call(unsigned long request, void *argument)
{
	size_t size = _IOC_SIZE(request), more = ONE_OF(0, 0, 0, 8, 200);
	uint64_t later[64] = {};
	int ret;

	memcpy(later, argument, size);
	ret = fuzzed_ioctl(control_fd, request + (more << _IOC_SIZESHIFT), later);
	memcpy(argument, later, size);
	return ret;
}

static int declare(void)
{
	struct castport_plane_format *formats = scratch();
	struct castport_reader call = {
		.formats_ptr = (uintptr_t)formats,
		.num_formats = list_all_formats(formats),
		.features = ALL_FEATURES,
	};

	if (!pick(4)) {
		call.num_formats = pick(call.num_formats);
		call.features = pick(ALL_FEATURES);
	}
	maybe_corrupt(formats, call.num_formats * sizeof(*formats));
	return growing_call(CASTPORT_IOCTL_SET_READER, &call);
}

static int acquire_all_planes(void)
{
	struct castport_color *color = scratch();
	uint8_t *array = (uint8_t *)(color + 1);
	struct castport_acquire_planes call = {
		.wait = some_wait(),
		.planes_ptr = (uintptr_t)array,
		.color_ptr = ONE_OF(0, (uintptr_t)color),
		.plane_size = sizeof(struct castport_plane) + ONE_OF(0, 0, 64),
		.num_planes = ONE_OF(1, 3, 3, 3),
		.flags = pick(2),
	};
	int ret = growing_call(CASTPORT_IOCTL_ACQUIRE_PLANES, &call);

	if (ret)
		return ret;
	last_frame = call.number;
	for (uint32_t i = 0; i < call.num_planes; i++) {
		const struct castport_plane *plane = (void *)(array + i * call.plane_size);

		note_broken(plane_fault(plane, call.width, call.height));
		for (uint32_t j = 0; j < plane->num_components; j++)
			replace_file(frame_fd, plane->components[j].fd);
	}
	/* Count only the calls that have checked more than a primary plane. */
	return call.num_planes > 1 ? 0 : -ENODATA;
}

static int poll_some_queues(void)
{
	struct castport_set_poll call = { .queues = pick(8) };
	struct pollfd node = { .fd = control_fd, .events = POLLIN };

	return growing_call(CASTPORT_IOCTL_SET_POLL, &call) ?:
	       poll(&node, 1, pick(10)) == 1 ? 0 : -ETIMEDOUT;
}

static int release_frame(void)
{
	struct castport_release call = { .number = last_frame };

	return CALL(RELEASE, &call);
}

static int queue_chunk(void)
{
	struct castport_chunk chunk = encoded_chunk(last_frame, pick(3));

	chunk.private_size = pick(CASTPORT_TEST_MAX_CHUNK_PRIVATE + 2);
	return CALL(CHUNK_COMPLETE, &chunk);
}

static int read_chunks(void)
{
	struct castport_next_chunks call = {
		.wait = some_wait(), .buffer_ptr = (uintptr_t)scratch(), .size = pick(300),
	};

	return CALL(NEXT_CHUNKS, &call);
}

static int report(void)
{
	struct castport_statistic statistic = { .type = pick(5) };

	if (pick(2))
		statistic.chunk = encoded_chunk(last_frame, 0).info;
	return CALL(REPORT, &statistic);
}

static int read_records(void)
{
	struct castport_read_log call = {
		.wait = some_wait(), .records_ptr = (uintptr_t)scratch(), .count = pick(100),
	};

	return CALL(READ_LOG, &call);
}

static int take_message(void)
{
	struct castport_next_message call = { .wait = some_wait() };
	int ret = CALL(NEXT_MESSAGE, &call);

	if (!ret)
		last_message = call.message.id;
	return ret;
}

static int answer_message(void)
{
	struct castport_message message = { .id = last_message, .size = ONE_OF(0, 0, 0, 1) };

	return CALL(REPLY, &message);
}

const struct random_call control_calls[] = {
	{ "SET_STATE", 10, step_state },
	{ "GET_INFO, GET_STATUS", 1, get_info_or_status },
	{ "PRIVATE", 10, ask_miniport },
	{ "FIT_MODES", 2, fit_modes },
	{ "GET_MODES", 2, get_modes },
	{ "ARRIVE", 8, arrive },
	{ "DEPART", 2, depart },
	{ "SET_TARGET", 3, set_target },
	{ "SET_READER", 5, declare },
	{ "ACQUIRE", 6, acquire_frame },
	{ "ACQUIRE_PLANES of several planes", 12, acquire_all_planes },
	{ "SET_POLL and poll", 3, poll_some_queues },
	{ "RELEASE", 16, release_frame },
	{ "CHUNK_COMPLETE", 6, queue_chunk },
	{ "NEXT_CHUNKS", 4, read_chunks },
	{ "REPORT", 3, report },
	{ "READ_LOG", 2, read_records },
	{ "NEXT_MESSAGE", 4, take_message },
	{ "REPLY", 6, answer_message },
	{}
};

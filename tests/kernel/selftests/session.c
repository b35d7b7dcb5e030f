// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include <time.h>
#include <unistd.h>

#include "session.h"

#define EDID_BLOCK_SIZE	128

static bool device_exists;
static void *context;

int control(unsigned long request, void *argument)
{
	return context ? backend.control(context, request, argument) : -EBADF;
}

bool context_readable(int timeout_ms)
{
	return backend.readable(context, timeout_ms);
}

void close_context(void)
{
	if (context)
		backend.close(context);
	context = NULL;
}

void destroy_device(void)
{
	close_context();
	if (!device_exists)
		return;
	device_exists = false;
	backend.destroy();
}

static void destroy_at_end(void *unused)
{
	destroy_device();
}

void create_device(unsigned int release_timeout_ms, bool miniport)
{
	CHECK(!device_exists);
	device_exists = true;
	defer(destroy_at_end, NULL);
	CHECK_OK(backend.create(release_timeout_ms, miniport));
}

void need_device(void)
{
	if (!device_exists)
		create_device(HOLD_MS, false);
}

void open_context(void)
{
	need_device();
	if (!context)
		CHECK_OK(backend.open(&context));
}

int set_state(uint32_t state)
{
	struct castport_set_state next = { .state = state };

	return IOCTL(SET_STATE, &next);
}

void start_session(void)
{
	open_context();
	if (get_status().state == CASTPORT_STATE_STARTED)
		return;
	CHECK_OK(set_state(CASTPORT_STATE_START_PENDING));
	CHECK_OK(set_state(CASTPORT_STATE_STARTED));
}

void stop_session(void)
{
	CHECK_OK(set_state(CASTPORT_STATE_STOP_PENDING));
	CHECK_OK(set_state(CASTPORT_STATE_STOPPED));
}

struct castport_info get_info(void)
{
	struct castport_info info;

	CHECK_OK(IOCTL(GET_INFO, &info));
	return info;
}

struct castport_status get_status(void)
{
	struct castport_status status;

	CHECK_OK(IOCTL(GET_STATUS, &status));
	return status;
}

bool same_mode(struct castport_mode a, struct castport_mode b)
{
	return a.width == b.width && a.height == b.height && a.refresh_hz == b.refresh_hz;
}

static void seal_edid_block(uint8_t *block)
{
	uint8_t sum = 0;

	for (int i = 0; i < EDID_BLOCK_SIZE - 1; i++)
		sum += block[i];
	block[EDID_BLOCK_SIZE - 1] = -sum;
}

/* An EDID 1.3 with one detailed timing, and an empty CTA extension. */
static void build_edid(uint8_t *edid)
{
	static const uint8_t start[] = {
		0x00, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0x00, 0x31, 0xd8, 0x01, 0x00,
		0x00, 0x00, 0x00, 0x00, 0x01, 0x20, 0x01, 0x03, 0x80, 0x50, 0x2d, 0x78, 0x0a,
	};
	static const uint8_t timing_1080p60[] = {
		0x02, 0x3a, 0x80, 0x18, 0x71, 0x38, 0x2d, 0x40, 0x58,
		0x2c, 0x45, 0x00, 0x20, 0xc2, 0x31, 0x00, 0x00, 0x1e,
	};
	static const uint8_t extension[] = { 0x02, 0x03, 0x04, 0x00 };

	memcpy(edid, start, sizeof(start));
	memset(edid + 38, 0x01, 16);	/* no standard timings */
	memcpy(edid + 54, timing_1080p60, sizeof(timing_1080p60));
	for (int descriptor = 72; descriptor < 126; descriptor += 18)
		edid[descriptor + 3] = 0x10;	/* unused */
	edid[126] = 1;
	seal_edid_block(edid);
	memcpy(edid + EDID_BLOCK_SIZE, extension, sizeof(extension));
	seal_edid_block(edid + EDID_BLOCK_SIZE);
}

void describe_monitor(struct monitor *monitor)
{
	*monitor = (struct monitor){
		.arrive = {
			.list = {
				.modes_ptr = (uintptr_t)monitor->modes,
				.timings_ptr = (uintptr_t)monitor->timings,
				.num_modes = 3,
				.num_timings = 3,
			},
			.target = TARGET_MODE,
			.edid_ptr = (uintptr_t)monitor->edid,
			.edid_size = sizeof(monitor->edid),
			.monitor_type = CASTPORT_MONITOR_HDMI,
		},
		.modes = { OTHER_MODE, TARGET_MODE, HALF_RATE_MODE },
		.timings = { { 1920, 1080, 60000 }, { 720, 480, 60000 }, { 640, 480, 60000 } },
	};
	build_edid(monitor->edid);
}

void plug_this_monitor(struct monitor *monitor)
{
	start_session();
	CHECK_OK(IOCTL(ARRIVE, &monitor->arrive));
	CHECK_OK(backend.wait_hotplug(TIMEOUT_MS));
}

void plug_monitor(void)
{
	struct monitor monitor;

	start_session();
	describe_monitor(&monitor);
	if (!get_status().connected)
		plug_this_monitor(&monitor);
}

void show(unsigned int buffer, const struct castport_rect *damage, unsigned int num_damage)
{
	struct picture picture = {
		.mode = TARGET_MODE, .buffer = buffer, .damage = damage, .num_damage = num_damage,
	};

	CHECK_OK(backend.show(&picture));
}

uint64_t turn_on_screen(void)
{
	struct castport_message message;
	struct log log;
	uint64_t number;

	plug_monitor();
	show(0, NULL, 0);
	number = take_frame().number;
	for (int i = 0; !next_message(0, &message); i++) {
		CHECK(i < 1000);
		CHECK_OK(reply(message.id, 0));
	}
	read_log(&log);
	return number;
}

int try_acquire(int timeout_ms, uint32_t flags, struct castport_frame *frame)
{
	struct castport_acquire call = { .wait = WAIT(timeout_ms), .flags = flags };
	int ret = IOCTL(ACQUIRE, &call);

	if (!ret && call.fd >= 0)
		close(call.fd);
	if (frame)
		*frame = call.frame;
	return ret;
}

struct castport_frame acquire(void)
{
	struct castport_frame frame;

	CHECK_OK(try_acquire(TIMEOUT_MS, 0, &frame));
	return frame;
}

int release(uint64_t number)
{
	struct castport_release call = { .number = number };

	return IOCTL(RELEASE, &call);
}

struct castport_frame take_frame(void)
{
	struct castport_frame frame = acquire();

	CHECK_OK(release(frame.number));
	return frame;
}

/* Returns x2 of the damage rectangle that contains the pixel, or @x if none contains it. */
static int damaged_until(const struct castport_rect *rects, uint32_t count, int x, int y)
{
	for (const struct castport_rect *rect = rects; rect < rects + count; rect++) {
		if (x >= rect->x1 && x < rect->x2 && y >= rect->y1 && y < rect->y2)
			return rect->x2;
	}
	return x;
}

bool rects_cover(const struct castport_rect *rects, uint32_t count, struct castport_rect area)
{
	CHECK(count <= CASTPORT_MAX_DAMAGE);
	for (int y = area.y1; y < area.y2; y++) {
		for (int x = area.x1, next; x < area.x2; x = next) {
			next = damaged_until(rects, count, x, y);
			if (next == x)
				return false;
		}
	}
	return true;
}

bool damage_covers(const struct castport_frame *frame, struct castport_rect area)
{
	return rects_cover(frame->damage, frame->num_damage, area);
}

bool fully_damaged(const struct castport_frame *frame)
{
	struct castport_rect all = { 0, 0, frame->layout.width, frame->layout.height };

	return all.x2 && all.y2 && damage_covers(frame, all);
}

struct castport_chunk encoded_chunk(uint64_t frame, uint32_t part)
{
	return (struct castport_chunk){
		.info = {
			.type = CASTPORT_CHUNK_ENCODE_COMPLETE,
			.size_bytes = 1400,
			.id = CASTPORT_CHUNK_ID(frame, part),
			.processing_us = 1042,
			.rate_kbps = 15000,
		},
	};
}

int complete_chunk(uint64_t frame, uint32_t part)
{
	struct castport_chunk chunk = encoded_chunk(frame, part);

	return IOCTL(CHUNK_COMPLETE, &chunk);
}

int next_chunk(int timeout_ms, struct castport_chunk *chunk)
{
	struct castport_chunk ignored;
	struct castport_next_chunks call = {
		.wait = WAIT(timeout_ms),
		.buffer_ptr = (uintptr_t)(chunk ?: &ignored),
		.size = CASTPORT_CHUNK_RECORD_SIZE(0),
	};

	return IOCTL(NEXT_CHUNKS, &call);
}

int next_message(int timeout_ms, struct castport_message *message)
{
	struct castport_next_message call = { .wait = WAIT(timeout_ms) };
	int ret = IOCTL(NEXT_MESSAGE, &call);

	if (message)
		*message = call.message;
	return ret;
}

int reply(uint64_t id, int status)
{
	struct castport_message message = { .id = id, .status = status };

	return IOCTL(REPLY, &message);
}

void read_log(struct log *log)
{
	struct castport_read_log call = {
		.records_ptr = (uintptr_t)log->records, .count = ARRAY_SIZE(log->records),
	};
	int ret = IOCTL(READ_LOG, &call);

	/* With no records to return, the call reports why its wait ended. */
	CHECK(!ret || ret == -ETIMEDOUT || ret == -ESHUTDOWN);
	log->count = ret ? 0 : call.count;
}

unsigned int count_logged(const struct log *log, uint32_t type, uint32_t code)
{
	unsigned int count = 0;

	for (unsigned int i = 0; i < log->count; i++) {
		const struct castport_statistic *statistic = &log->records[i].statistic;

		count += statistic->type == type && statistic->code == code;
	}
	return count;
}

const struct castport_log_record *find_chunk(const struct log *log, uint32_t type, uint64_t id)
{
	for (unsigned int i = 0; i < log->count; i++) {
		const struct castport_statistic *statistic = &log->records[i].statistic;

		if (statistic->type == CASTPORT_STAT_CHUNK && statistic->chunk.type == type &&
		    statistic->chunk.id == id)
			return &log->records[i];
	}
	return NULL;
}

uint64_t now_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * 1000000000ULL + now.tv_nsec;
}

/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The steps that cases share. A step that returns no errno checks its own
 * success. All steps are undone when the case ends.
 */
#ifndef CASTPORT_SELFTESTS_SESSION_H
#define CASTPORT_SELFTESTS_SESSION_H

#include <errno.h>
#include <string.h>

#include "backend.h"
#include "check.h"

#define MODE(w, h, hz)	((struct castport_mode){ .width = w, .height = h, .refresh_hz = hz })
#define AREA(x, y, w, h) ((struct castport_rect){ x, y, (x) + (w), (y) + (h) })
#define WAIT(ms)	((struct castport_wait){ .timeout_ms = ms })

/* The default monitor has these three modes, and the first is negotiated. */
#define TARGET_MODE	MODE(640, 480, 60)
#define OTHER_MODE	MODE(720, 480, 60)
#define HALF_RATE_MODE	MODE(640, 480, 30)

/* The longest that the module lets a flip wait for a release. */
#define HOLD_MS		8000
/* A woken call must end within this time, which is less than any timeout that could end it. */
#define WAKE_MS		6000

/* A call on the case's context. */
int control(unsigned long request, void *argument);
#define IOCTL(name, argument)	control(CASTPORT_IOCTL_##name, argument)
/* Whether poll() finds the case's context readable in that time. */
bool context_readable(int timeout_ms);

/* Optional: otherwise the first step creates a default device, whose flips wait for HOLD_MS. */
void create_device(unsigned int release_timeout_ms, bool miniport);
void need_device(void);
void destroy_device(void);

/* Each of these four steps first runs any earlier ones that have not run yet. */
void open_context(void);
void start_session(void);
void plug_monitor(void);
/* Shows buffer 0 and leaves no frame, message or log record to read. Returns the frame's number. */
uint64_t turn_on_screen(void);

void stop_session(void);
void close_context(void);

int set_state(uint32_t state);
struct castport_info get_info(void);
struct castport_status get_status(void);
bool same_mode(struct castport_mode a, struct castport_mode b);

/* An ARRIVE call and all that it points to. */
struct monitor {
	struct castport_arrive arrive;
	struct castport_mode modes[CASTPORT_MAX_MODES];
	struct castport_timing timings[CASTPORT_MAX_TIMINGS];
	uint8_t edid[256];
};

/* Describes the default monitor. Its EDID lists 1920x1080, which cannot be negotiated. */
void describe_monitor(struct monitor *monitor);
void plug_this_monitor(struct monitor *monitor);

/* Commits TARGET_MODE. */
void show(unsigned int buffer, const struct castport_rect *damage, unsigned int num_damage);
int try_acquire(int timeout_ms, uint32_t flags, struct castport_frame *frame);
struct castport_frame acquire(void);
int release(uint64_t number);
/* Acquires and releases. */
struct castport_frame take_frame(void);
bool rects_cover(const struct castport_rect *rects, uint32_t count, struct castport_rect area);
bool damage_covers(const struct castport_frame *frame, struct castport_rect area);
bool fully_damaged(const struct castport_frame *frame);

struct castport_chunk encoded_chunk(uint64_t frame, uint32_t part);
int complete_chunk(uint64_t frame, uint32_t part);
/* Reads one chunk, which has no private data. */
int next_chunk(int timeout_ms, struct castport_chunk *chunk);

int next_message(int timeout_ms, struct castport_message *message);
int reply(uint64_t id, int status);

/* What was logged since the last call. */
struct log {
	struct castport_log_record records[64];
	unsigned int count;
};

void read_log(struct log *log);
unsigned int count_logged(const struct log *log, uint32_t type, uint32_t code);
const struct castport_log_record *find_chunk(const struct log *log, uint32_t type, uint64_t id);

uint64_t now_ns(void);

/* A call on a thread of its own. */
struct job;

struct job *start_job(int (*run)(void *data), void *data);
struct job *start_control(unsigned long request, void *argument);
/* Waits for the job to fall asleep (true) or to end. */
bool job_blocks(struct job *job);
bool job_ends_within(struct job *job, int timeout_ms);
int finish_job(struct job *job);
void signal_job(struct job *job, int signal);

#endif

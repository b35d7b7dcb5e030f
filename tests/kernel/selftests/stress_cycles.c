// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Session after session, each with a reader or a compositor in a process that may be killed. */
#include <signal.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "device.h"

#define READER_CYCLES		1000
#define COMPOSITOR_CYCLES	100

enum ending { STOPS, EXITS, KILLED_HOLDING, KILLED_ANYWHERE, ENDING_COUNT };

static pid_t child;

/* Returns the wait status. */
static int reap_child(void)
{
	int status;

	CHECK_EQ(waitpid(child, &status, 0), child);
	child = 0;
	return status;
}

static void kill_child(void *unused)
{
	if (child <= 0)
		return;
	CHECK_OK(kill(child, SIGKILL));
	CHECK_EQ(reap_child(), SIGKILL);
}

/* The child must not use CHECK(), which would run the case's cleanups in the child. */
static bool in_child(void)
{
	child = fork();
	CHECK(child >= 0);
	/* The alarm limits the child's loops, even if the parent dies without killing it. */
	if (!child)
		alarm(CASE_LIMIT_S);
	return !child;
}

static bool hold_and_read(struct castport_acquire *held)
{
	const uint8_t *pixels;

	*held = (struct castport_acquire){ .wait = WAIT(TIMEOUT_MS) };
	if (IOCTL(ACQUIRE, held))
		return false;
	pixels = mmap(NULL, held->frame.layout.buffer_size, PROT_READ, MAP_SHARED, held->fd, 0);
	return pixels != MAP_FAILED && *pixels;
}

/* Descriptors and mappings are left for the exit to clean up. */
static bool run_reader(enum ending ending, int ready)
{
	struct castport_acquire held;

	for (;;) {
		if (!hold_and_read(&held))
			return false;
		if (ending != KILLED_ANYWHERE)
			break;
		if (complete_chunk(held.frame.number, 0) || release(held.frame.number))
			return false;
	}

	/* The next flip now waits for this process, which ends when it sees that flip's frame. */
	if (write(ready, "", 1) != 1)
		return false;
	while (ending == KILLED_HOLDING)
		pause();
	while (!complete_chunk(held.frame.number, 0) && !next_chunk(0, NULL)) {
		struct castport_statistic next = {
			.type = CASTPORT_STAT_REPEAT, .chunk.id = held.frame.number + 1,
		};

		if (!IOCTL(REPORT, &next))
			return ending == EXITS || (!set_state(CASTPORT_STATE_STOP_PENDING) &&
						   !set_state(CASTPORT_STATE_STOPPED));
		usleep(1000);
	}
	return false;
}

static int flip(const struct kms *kms, const struct kms_buffer *buffer)
{
	return drmModePageFlip(kms->fd, kms->crtc, buffer->fb, DRM_MODE_PAGE_FLIP_EVENT, NULL);
}

static int turn_on(struct kms *kms, const struct kms_buffer *buffer, drmModeModeInfo *mode)
{
	return drmModeSetCrtc(kms->fd, kms->crtc, buffer->fb, 0, 0, &kms->connector, 1, mode);
}

/* If a flip waited for the release timeout, it would take longer than WAKE_MS and fail. */
static void reader_cycle(struct kms_buffer *const *buffers, enum ending ending)
{
	drmModeModeInfo mode;
	int ready[2];
	char byte;

	plug_monitor();
	mode = drm_mode(rand() % 4 ? TARGET_MODE : HALF_RATE_MODE);
	CHECK_OK(turn_on(&card, buffers[0], &mode));
	CHECK_OK(pipe(ready));
	if (in_child())
		_exit(!run_reader(ending, ready[1]));
	close_context();
	close(ready[1]);

	if (ending == KILLED_ANYWHERE) {
		CHECK_OK(flip(&card, buffers[1]));
		CHECK_OK(kms_wait_event(&card, WAKE_MS, NULL));
		CHECK_OK(flip(&card, buffers[0]));
		usleep(rand() % 20000);
	} else {
		CHECK_EQ(read(ready[0], &byte, 1), 1);
		CHECK_OK(flip(&card, buffers[1]));
	}
	close(ready[0]);
	if (ending >= KILLED_HOLDING)
		kill_child(NULL);
	else
		CHECK_OK(reap_child());

	CHECK_OK(kms_wait_event(&card, WAKE_MS, NULL));
	CHECK_OK(backend.wait_hotplug(TIMEOUT_MS));
	CHECK(!kms_connected(&card));
}

CASE(a_thousand_sessions_connect_flip_and_end_or_are_killed)
{
	struct kms_buffer *buffers[2];

	need_device();
	defer(kill_child, NULL);
	for (int i = 0; i < 2; i++) {
		buffers[i] = dumb_buffer(TARGET_MODE.width, TARGET_MODE.height);
		buffers[i]->pixels[0] = 0xff;
	}
	for (int cycle = 0; cycle < READER_CYCLES; cycle++) {
		alarm(CASE_LIMIT_S);
		reader_cycle(buffers, cycle % ENDING_COUNT);
	}
}

static void run_compositor(void)
{
	struct kms_buffer buffers[2];
	drmModeModeInfo mode;
	struct kms own;

	close_context();
	if (kms_open(&own) || kms_preferred_mode(&own, &mode) ||
	    kms_create_dumb(&own, mode.hdisplay, mode.vdisplay, &buffers[0]) ||
	    kms_create_imported(&own, mode.hdisplay, mode.vdisplay, &buffers[1]) ||
	    turn_on(&own, &buffers[0], &mode))
		return;
	for (int i = 1; !flip(&own, &buffers[i % 2]); i++) {
		if (kms_wait_event(&own, TIMEOUT_MS, NULL))
			return;
	}
}

CASE(a_session_outlasts_a_hundred_compositors_that_are_killed_as_they_flip)
{
	struct castport_frame frame;

	/* A dying compositor's buffers leave the screen in a commit that waits this long. */
	create_device(20, false);
	imported_buffer(1, 1);
	plug_monitor();
	defer(kill_child, NULL);
	CHECK_OK(drmDropMaster(card.fd));
	for (int cycle = 0; cycle < COMPOSITOR_CYCLES; cycle++) {
		alarm(CASE_LIMIT_S);
		if (in_child()) {
			run_compositor();
			_exit(1);
		}
		frame = acquire();
		for (int flips = cycle % 3; flips; flips--) {
			release(frame.number);
			frame = acquire();
		}
		CHECK(frame.layout.buffer_id);
		kill_child(NULL);
		release(frame.number);
		CHECK_EQ(take_frame().layout.buffer_id, 0);
	}
}

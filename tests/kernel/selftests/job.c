// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Calls that may block, on threads of their own. */
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "session.h"

struct job {
	int (*run)(void *data);
	void *data;
	unsigned long request;
	pthread_t thread;
	atomic_int tid;
	int ended;
	int result;
	bool joined;
};

static void *run_job(void *data)
{
	struct job *job = data;

	job->tid = syscall(SYS_gettid);
	job->result = job->run ? job->run(job->data) : control(job->request, job->data);
	eventfd_write(job->ended, 1);
	return NULL;
}

static void free_job(void *data)
{
	struct job *job = data;

	if (!job->joined) {
		/* The case has failed. Stopping the session ends every wait. */
		set_state(CASTPORT_STATE_STOP_PENDING);
		if (!job_ends_within(job, TIMEOUT_MS)) {
			fprintf(stderr, "A case has failed, and its thread does not end.\n");
			abort();
		}
		pthread_join(job->thread, NULL);
	}
	close(job->ended);
	free(job);
}

static struct job *start(int (*run)(void *data), unsigned long request, void *data)
{
	struct job *job = malloc(sizeof(*job));

	CHECK(job);
	*job = (struct job){
		.run = run,
		.data = data,
		.request = request,
		.ended = eventfd(0, EFD_CLOEXEC),
		.joined = true,
	};
	defer(free_job, job);
	CHECK(job->ended >= 0);
	CHECK_OK(pthread_create(&job->thread, NULL, run_job, job));
	job->joined = false;
	return job;
}

struct job *start_job(int (*run)(void *data), void *data)
{
	return start(run, 0, data);
}

struct job *start_control(unsigned long request, void *argument)
{
	return start(NULL, request, argument);
}

bool job_ends_within(struct job *job, int timeout_ms)
{
	struct pollfd ended = { .fd = job->ended, .events = POLLIN };

	return poll(&ended, 1, timeout_ms) == 1;
}

static bool asleep(int tid)
{
	char path[64], state = 0;
	FILE *stat;

	snprintf(path, sizeof(path), "/proc/self/task/%d/stat", tid);
	stat = fopen(path, "re");
	if (!stat)
		return false;
	if (fscanf(stat, "%*d (%*[^)]) %c", &state) != 1)
		state = 0;
	fclose(stat);
	return state == 'S' || state == 'D';
}

bool job_blocks(struct job *job)
{
	uint64_t deadline_ns = now_ns() + TIMEOUT_MS * 1000000ULL;

	/* A page fault can look like sleep, so the thread must be seen asleep three times. */
	for (int seen = 0; seen < 3; seen = asleep(job->tid) ? seen + 1 : 0) {
		CHECK(now_ns() < deadline_ns);
		if (job_ends_within(job, 2))
			return false;
	}
	return true;
}

int finish_job(struct job *job)
{
	CHECK(job_ends_within(job, WAKE_MS));
	pthread_join(job->thread, NULL);
	job->joined = true;
	return job->result;
}

void signal_job(struct job *job, int signal)
{
	pthread_kill(job->thread, signal);
}

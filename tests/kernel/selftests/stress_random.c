// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Threads that make random calls. The kernel's debug checks detect any fault. */
#include <fcntl.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <unistd.h>

#include "stress.h"
#include "system.h"

#define THREADS		8
#define MAX_CALLS	32
#define SCRATCH_SIZE	65536
#define FAILSLAB	"/sys/kernel/debug/failslab/"

int control_fd, frame_fd;

static struct worker {
	const struct random_call *calls;
	struct job *job;
	unsigned int seed;
	void *scratch;
	int fail_nth;
	atomic_uint made[MAX_CALLS];
	atomic_uint succeeded[MAX_CALLS];
} workers[THREADS];

static __thread struct worker *self;
static atomic_bool stopping;
static const char *_Atomic broken_rule;

void note_broken(const char *rule)
{
	if (rule)
		broken_rule = rule;
}

uint32_t pick(uint32_t count)
{
	return rand_r(&self->seed) % count;
}

void *scratch(void)
{
	return self->scratch;
}

void replace_file(int slot, int fd)
{
	if (fd >= 0) {
		dup2(fd, slot);
		close(fd);
	}
}

void maybe_corrupt(void *data, size_t size)
{
	uint32_t word = ONE_OF(0, 1, pick(64), pick(70000), 1U << pick(32), INT32_MAX, UINT32_MAX);

	if (size >= sizeof(word) && !pick(6))
		memcpy((uint32_t *)data + pick(size / sizeof(word)), &word, sizeof(word));
}

int fuzzed_ioctl(int fd, unsigned long request, void *argument)
{
	bool fail_allocation = self->fail_nth >= 0 && !pick(10);
	int ret;

	maybe_corrupt(argument, _IOC_SIZE(request));
	if (!pick(100))
		argument = (void *)backend.bad_address;
	if (fail_allocation)
		dprintf(self->fail_nth, "%u", 1 + pick(1 + pick(16)));
	ret = ioctl(fd, request, argument) ? -errno : 0;
	if (fail_allocation)
		dprintf(self->fail_nth, "0");
	return ret;
}

static int work(void *worker)
{
	unsigned int total = 0;

	self = worker;
	self->fail_nth = open("/proc/thread-self/fail-nth", O_WRONLY | O_CLOEXEC);
	for (const struct random_call *call = self->calls; call->name; call++)
		total += call->weight;

	while (!stopping) {
		unsigned int lot = pick(total), i;

		for (i = 0; lot >= self->calls[i].weight; i++)
			lot -= self->calls[i].weight;
		self->made[i]++;
		self->succeeded[i] += !self->calls[i].make();
		/* Calls that fail at once would otherwise crowd out those that take time. */
		usleep(pick(2000));
	}
	close(self->fail_nth);
	return 0;
}

static void ignore(int signal)
{
}

/* The signals end waits that have no timeout, and exercise the driver's signal handling. */
static void run_for(unsigned int duration_ms)
{
	uint64_t end_ns = now_ns() + duration_ms * 1000000ULL;

	alarm(CASE_LIMIT_S + duration_ms / 1000);
	while (now_ns() < end_ns) {
		usleep(15000);
		signal_job(workers[rand() % THREADS].job, SIGUSR1);
	}
}

static void stop_workers(void *unused)
{
	stopping = true;
	for (struct worker *worker = workers; worker < workers + THREADS; worker++) {
		for (int i = 0; worker->job && !job_ends_within(worker->job, 10); i++) {
			CHECK(i < CASE_LIMIT_S * 100);
			signal_job(worker->job, SIGUSR1);
		}
		worker->job = NULL;
	}
	check_true(__FILE__, __LINE__, broken_rule, !broken_rule);
}

static void start_workers(void)
{
	static const struct random_call *const kinds[] = { control_calls, card_calls, plane_calls };
	const char *given = getenv("SEED");
	unsigned int seed = given ? strtoul(given, NULL, 0) : now_ns();
	struct sigaction action = { .sa_handler = ignore };

	printf("# SEED=%u\n", seed);
	CHECK_OK(sigaction(SIGUSR1, &action, NULL));
	stopping = false;
	broken_rule = NULL;
	for (uintptr_t i = 0; i < THREADS; i++) {
		static void *areas[THREADS];

		if (!areas[i])
			areas[i] = mmap((void *)(0x50000000 + (i << 24)), SCRATCH_SIZE,
					PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
		CHECK(areas[i] != MAP_FAILED);
		workers[i] = (struct worker){
			.calls = kinds[i % ARRAY_SIZE(kinds)],
			.seed = seed + i,
			.scratch = areas[i],
		};
		workers[i].job = start_job(work, &workers[i]);
		defer(stop_workers, NULL);
	}
}

static void prepare_device(void)
{
	CHECK(reload_castport("writeback=1"));
	create_device(20, true);
	plug_monitor();
	prepare_card_calls();
	prepare_plane_calls();
	close_context();
	control_fd = close_later(open(CONTROL_NODE, O_RDWR));
	frame_fd = close_later(open("/dev/null", O_RDONLY));
	if (exists(FAILSLAB)) {
		change_setting(FAILSLAB "ignore-gfp-wait", "N");
		change_setting(FAILSLAB "verbose", "0");
	}
}

/* A call that never succeeds has tested only the first of its checks. */
static void check_all_succeeded(const struct random_call *calls)
{
	for (int i = 0; calls[i].name; i++) {
		unsigned int made = 0, succeeded = 0;

		for (struct worker *worker = workers; worker < workers + THREADS; worker++) {
			made += worker->calls == calls ? worker->made[i] : 0;
			succeeded += worker->calls == calls ? worker->succeeded[i] : 0;
		}
		printf("# %s: %u of %u succeeded\n", calls[i].name, succeeded, made);
		checking(calls[i].name);
		CHECK(succeeded);
	}
	checking(NULL);
}

static void check_a_new_session_works(void)
{
	replace_file(control_fd, open("/dev/null", O_RDONLY));
	destroy_device();
	CHECK_OK(complete_chunk(turn_on_screen(), 0));
	show(1, NULL, 0);
	CHECK(take_frame().layout.buffer_id);
}

CASE(random_calls_from_eight_threads_leave_a_device_that_works)
{
	const char *seconds = getenv("RANDOM_SECONDS");

	prepare_device();
	start_workers();
	run_for(1000 * (seconds ? atoi(seconds) : 60));
	stop_workers(NULL);
	check_all_succeeded(control_calls);
	check_all_succeeded(card_calls);
	check_all_succeeded(plane_calls);
	check_a_new_session_works();
}

CASE(the_device_is_unbound_during_random_calls)
{
	prepare_device();
	start_workers();
	run_for(2000);
	unbind_device();
	run_for(200);
	stop_workers(NULL);
	CHECK(!exists(CONTROL_NODE));
	bind_device();
	check_a_new_session_works();
}

CASE(the_miniport_comes_and_goes_during_random_calls)
{
	prepare_device();
	start_workers();
	for (int i = 0; i < 5; i++) {
		run_for(1000);
		unload_module(ENCODER);
		run_for(200);
		need_module(ENCODER);
	}
	stop_workers(NULL);
	check_a_new_session_works();
}

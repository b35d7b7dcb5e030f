// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include <setjmp.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "check.h"

#define MAX_ERRNO	133

static struct test_case *first_case, **last_case = &first_case;

static struct {
	struct test_result *result;
	const char *row;
	jmp_buf end;
	struct {
		void (*run)(void *data);
		void *data;
	} cleanups[64];
	unsigned int num_cleanups;
} current;

void test_register(struct test_case *test)
{
	*last_case = test;
	last_case = &test->next;
}

const struct test_case *test_cases(void)
{
	return first_case;
}

/* If a cleanup fails, end_case() calls this again, so the remaining cleanups still run. */
static void clean_up(void)
{
	while (current.num_cleanups) {
		unsigned int last = --current.num_cleanups;

		current.cleanups[last].run(current.cleanups[last].data);
	}
}

void test_run(const struct test_case *test, struct test_result *result)
{
	*result = (struct test_result){ .outcome = TEST_PASSED };
	current.result = result;
	current.row = NULL;
	if (!setjmp(current.end)) {
		test->run();
		clean_up();
	}
}

static void end_case(enum test_outcome outcome, const char *file, int line, const char *message)
{
	struct test_result *result = current.result;

	if (result->outcome != TEST_FAILED) {
		*result = (struct test_result){ .outcome = outcome, .file = file, .line = line };
		snprintf(result->message, sizeof(result->message), "%s%s%s", current.row ?: "",
			 current.row ? ": " : "", message);
	}
	clean_up();
	longjmp(current.end, 1);
}

void check_true(const char *file, int line, const char *text, bool condition)
{
	char message[400];

	if (condition)
		return;
	snprintf(message, sizeof(message), "%s is false", text);
	end_case(TEST_FAILED, file, line, message);
}

static void describe(char *text, size_t capacity, long long value)
{
	if (value < 0 && value >= -MAX_ERRNO)
		snprintf(text, capacity, "%lld (%s)", value, strerror(-value));
	else
		snprintf(text, capacity, "%lld", value);
}

void check_range(const char *file, int line, const char *text, long long got, long long want,
		 long long slack)
{
	char message[400], got_text[80], want_text[80];

	if (got >= want - slack && got <= want + slack)
		return;
	describe(got_text, sizeof(got_text), got);
	describe(want_text, sizeof(want_text), want);
	snprintf(message, sizeof(message), "%s is %s, not %s%s", text, got_text,
		 slack ? "near " : "", want_text);
	end_case(TEST_FAILED, file, line, message);
}

void checking(const char *row)
{
	current.row = row;
}

void require(bool condition, const char *missing)
{
	if (!condition)
		end_case(TEST_SKIPPED, __FILE__, __LINE__, missing);
}

void defer(void (*cleanup)(void *data), void *data)
{
	CHECK(current.num_cleanups < ARRAY_SIZE(current.cleanups));
	current.cleanups[current.num_cleanups].run = cleanup;
	current.cleanups[current.num_cleanups++].data = data;
}

static void close_fd(void *fd)
{
	close((intptr_t)fd);
}

int close_later(int fd)
{
	CHECK(fd >= 0);
	defer(close_fd, (void *)(intptr_t)fd);
	return fd;
}

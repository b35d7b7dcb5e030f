/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * Named cases and their checks. Printing the results is left to a runner: tap.c
 * runs the cases as a kselftest, and tests/port runs them under GoogleTest.
 */
#ifndef CASTPORT_SELFTESTS_CHECK_H
#define CASTPORT_SELFTESTS_CHECK_H

#include <stdbool.h>

#ifdef __cplusplus
extern "C" {
#endif

#define ARRAY_SIZE(array)	(sizeof(array) / sizeof(*(array)))

/* How long to wait for something that must happen. Only a failing case waits this long. */
#define TIMEOUT_MS		20000
/* How long to watch for something that must not happen. A slow machine cannot fail this. */
#ifndef QUIET_MS
#define QUIET_MS		100
#endif

struct test_case {
	const char *name;
	void (*run)(void);
	struct test_case *next;
};

enum test_outcome { TEST_PASSED, TEST_FAILED, TEST_SKIPPED };

struct test_result {
	enum test_outcome outcome;
	const char *file;
	int line;
	char message[512];
};

void test_register(struct test_case *test);
/* Returns the first case in the list of all cases that are linked in. */
const struct test_case *test_cases(void);
void test_run(const struct test_case *test, struct test_result *result);

#define CASE(id)								\
	static void id(void);							\
	static struct test_case id##_case = { .name = #id, .run = (id) };	\
	static void __attribute__((constructor)) id##_register(void)		\
	{									\
		test_register(&id##_case);					\
	}									\
	static void id(void)

/* A check that fails ends the case. Only the case's own thread may check. */
#define CHECK(condition)	check_true(__FILE__, __LINE__, #condition, condition)
#define CHECK_EQ(got, want)	check_range(__FILE__, __LINE__, #got, got, want, 0)
#define CHECK_NEAR(got, want, slack) \
	check_range(__FILE__, __LINE__, #got, got, want, slack)
#define CHECK_OK(got)		check_range(__FILE__, __LINE__, #got, got, 0, 0)

void check_true(const char *file, int line, const char *text, bool condition);
void check_range(const char *file, int line, const char *text, long long got, long long want,
		 long long slack);

/* Names the row of a table that the following checks are about. */
void checking(const char *row);
/* Skips the case unless @condition holds. */
void require(bool condition, const char *missing);

/*
 * Calls @cleanup when the case ends, whether it passes or not. Cleanups run in
 * reverse order. The case's stack variables are still valid after a failure.
 */
void defer(void (*cleanup)(void *data), void *data);
/* Closes @fd, which must be valid, when the case ends. Returns @fd. */
int close_later(int fd);

#ifdef __cplusplus
}
#endif

#endif

// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * The program that ./run mutate builds. Usage: runner [MUTANT SECONDS CASE...]
 *
 * Runs the cases against one mutant until a case fails, and prints each name as
 * the case starts. With no arguments it runs every case with no mutant, and
 * prints a line for each: the name, the duration in microseconds, and the
 * numbers of the functions that the case reached.
 */
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "../selftests/session.h"

int chosen_mutant;
char function_reached[FUNCTIONS];

static void run(const struct test_case *test, unsigned int seconds)
{
	struct test_result result;

	alarm(seconds);
	test_run(test, &result);
	if (result.outcome == TEST_PASSED)
		return;
	fprintf(stderr, "%s:%d: %s: %s\n", result.file, result.line, test->name, result.message);
	_exit(1);
}

static void survey(void)
{
	for (const struct test_case *test = test_cases(); test; test = test->next) {
		__u64 start = now_ns();

		memset(function_reached, 0, sizeof(function_reached));
		run(test, 60);
		printf("%s %llu", test->name, (now_ns() - start) / 1000);
		for (int i = 0; i < FUNCTIONS; i++) {
			if (function_reached[i])
				printf(" %d", i);
		}
		printf("\n");
	}
}

int main(int argc, char **argv)
{
	/* Many mutants crash, and their core dumps are of no use. */
	prctl(PR_SET_DUMPABLE, 0);
	setlinebuf(stdout);
	if (argc < 3) {
		survey();
		return 0;
	}

	chosen_mutant = atoi(argv[1]);
	for (int i = 3; i < argc; i++) {
		for (const struct test_case *test = test_cases(); test; test = test->next) {
			if (strcmp(test->name, argv[i]))
				continue;
			puts(test->name);
			run(test, atoi(argv[2]));
		}
	}
	return 0;
}

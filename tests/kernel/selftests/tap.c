// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Runs the cases as a kselftest: all, or those whose names contain one of the arguments. */
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "device.h"

#define KSFT_PASS	0
#define KSFT_FAIL	1
#define KSFT_SKIP	4

static bool chosen(const struct test_case *test, char **words)
{
	for (char **word = words; *word; word++) {
		if (strstr(test->name, *word))
			return true;
	}
	return !*words;
}

static enum test_outcome run(const struct test_case *test, unsigned int number)
{
	struct test_result result;

	alarm(CASE_LIMIT_S);
	test_run(test, &result);
	if (result.outcome == TEST_FAILED)
		printf("# %s:%d: %s\nnot ok %u %s\n", result.file, result.line, result.message,
		       number, test->name);
	else if (result.outcome == TEST_SKIPPED)
		printf("ok %u %s # SKIP needs %s\n", number, test->name, result.message);
	else
		printf("ok %u %s\n", number, test->name);
	return result.outcome;
}

int main(int argc, char **argv)
{
	unsigned int planned = 0, number = 0, totals[TEST_SKIPPED + 1] = {};
	const char *missing = device_missing();
	const struct test_case *test;

	setlinebuf(stdout);
	printf("TAP version 13\n");
	for (test = test_cases(); test; test = test->next)
		planned += chosen(test, argv + 1);
	if (!missing && !planned)
		missing = "the name of a case";
	if (missing) {
		printf("1..0 # SKIP needs %s\n", missing);
		return KSFT_SKIP;
	}

	printf("1..%u\n", planned);
	for (test = test_cases(); test; test = test->next) {
		if (chosen(test, argv + 1))
			totals[run(test, ++number)]++;
	}
	printf("# Totals: pass:%u fail:%u xfail:0 xpass:0 skip:%u error:0\n", totals[TEST_PASSED],
	       totals[TEST_FAILED], totals[TEST_SKIPPED]);
	if (totals[TEST_FAILED])
		return KSFT_FAIL;
	return totals[TEST_PASSED] ? KSFT_PASS : KSFT_SKIP;
}

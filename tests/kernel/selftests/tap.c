// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Runs the cases as a kselftest: all, or those whose names contain one of the arguments. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "device.h"

#define KSFT_PASS	0
#define KSFT_FAIL	1
#define KSFT_SKIP	4

#define TAINT_WARN	0x200

static void usage(FILE *out, const char *program)
{
	fprintf(out,
		"Usage: %s [-h] [-l] [WORD...]\n"
		"Runs the cases whose names contain one of the words, or all, and prints TAP.\n"
		"It needs root, and a castport device with no session and no compositor.\n\n"
		"  -h  print this help\n"
		"  -l  list the cases instead of running them\n", program);
}

static bool chosen(const struct test_case *test, char **words)
{
	for (char **word = words; *word; word++) {
		if (strstr(test->name, *word))
			return true;
	}
	return !*words;
}

static unsigned int count_chosen(char **words)
{
	unsigned int count = 0;

	for (const struct test_case *test = test_cases(); test; test = test->next)
		count += chosen(test, words);
	return count;
}

static char *first_unknown(char **words)
{
	while (*words && count_chosen((char *[]){ *words, NULL }))
		words++;
	return *words;
}

static int list(char **words)
{
	const char *unknown = first_unknown(words);

	if (unknown) {
		fprintf(stderr, "No case has '%s' in its name.\n", unknown);
		return KSFT_FAIL;
	}
	for (const struct test_case *test = test_cases(); test; test = test->next) {
		if (chosen(test, words))
			puts(test->name);
	}
	return KSFT_PASS;
}

static bool kernel_has_warned(void)
{
	FILE *file = fopen("/proc/sys/kernel/tainted", "re");
	char text[32];
	bool warned;

	if (!file)
		return false;
	warned = fgets(text, sizeof(text), file) && (strtoul(text, NULL, 10) & TAINT_WARN);
	fclose(file);
	return warned;
}

static enum test_outcome run(const struct test_case *test, unsigned int number)
{
	bool warned_before = kernel_has_warned();
	struct test_result result;

	alarm(CASE_LIMIT_S);
	test_run(test, &result);
	if (result.outcome == TEST_FAILED)
		printf("# %s:%d: %s\n", result.file, result.line, result.message);
	if (!warned_before && kernel_has_warned()) {
		printf("# The kernel has logged a warning.\n");
		result.outcome = TEST_FAILED;
	}

	if (result.outcome == TEST_SKIPPED)
		printf("ok %u %s # SKIP needs %s\n", number, test->name, result.message);
	else
		printf("%s %u %s\n", result.outcome == TEST_FAILED ? "not ok" : "ok", number,
		       test->name);
	return result.outcome;
}

static int run_chosen(char **words)
{
	unsigned int number = 0, totals[TEST_SKIPPED + 1] = {};
	const char *unknown = first_unknown(words), *missing;

	setlinebuf(stdout);
	printf("TAP version 13\n");
	if (unknown) {
		printf("1..1\n# No case has this in its name. -l lists them.\n");
		printf("not ok 1 %s\n", unknown);
		return KSFT_FAIL;
	}
	missing = device_missing();
	if (missing) {
		printf("1..0 # SKIP needs %s\n", missing);
		return KSFT_SKIP;
	}

	printf("1..%u\n", count_chosen(words));
	for (const struct test_case *test = test_cases(); test; test = test->next) {
		if (chosen(test, words))
			totals[run(test, ++number)]++;
	}
	printf("# Totals: pass:%u fail:%u xfail:0 xpass:0 skip:%u error:0\n", totals[TEST_PASSED],
	       totals[TEST_FAILED], totals[TEST_SKIPPED]);
	if (totals[TEST_FAILED])
		return KSFT_FAIL;
	return totals[TEST_PASSED] ? KSFT_PASS : KSFT_SKIP;
}

int main(int argc, char **argv)
{
	bool only_list = false;
	int option;

	while ((option = getopt(argc, argv, "hl")) != -1) {
		if (option != 'l') {
			usage(option == 'h' ? stdout : stderr, argv[0]);
			return option == 'h' ? KSFT_PASS : KSFT_FAIL;
		}
		only_list = true;
	}
	return only_list ? list(argv + optind) : run_chosen(argv + optind);
}

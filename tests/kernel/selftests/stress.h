/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Random calls. They are mostly valid, to get past the first checks, and sometimes corrupted. */
#ifndef CASTPORT_SELFTESTS_STRESS_H
#define CASTPORT_SELFTESTS_STRESS_H

#include "device.h"

/* @make returns 0 or a negative errno, and runs on many threads at once. */
struct random_call {
	const char *name;
	unsigned int weight;
	int (*make)(void);
};

/* Each array ends with an empty entry. */
extern const struct random_call control_calls[], card_calls[];

/* Call this before the threads start. */
void prepare_card_calls(void);

/* These descriptors always stay open, but the files that they refer to change. */
extern int control_fd, frame_fd;
/* Makes @slot refer to the file of @fd, and closes @fd. */
void replace_file(int slot, int fd);

/* Returns a random number from 0 to @count - 1. */
uint32_t pick(uint32_t count);
#define ONE_OF(...) ({						\
	const uint64_t choices[] = { __VA_ARGS__ };		\
	choices[pick(ARRAY_SIZE(choices))];			\
})

/* The thread's own memory. It is far from other mappings, so a corrupt pointer harms nothing. */
void *scratch(void);
/* Sometimes overwrites a word. */
void maybe_corrupt(void *data, size_t size);
/* An ioctl whose argument may be corrupted, and in which an allocation may fail. */
int fuzzed_ioctl(int fd, unsigned long request, void *argument);

#endif

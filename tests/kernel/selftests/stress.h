/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* Random calls: nearly right, so that they get past the first check, and now and then damaged. */
#ifndef CASTPORT_SELFTESTS_STRESS_H
#define CASTPORT_SELFTESTS_STRESS_H

#include "device.h"

/* @make gives 0 or a negative errno, and runs on many threads at once. */
struct random_call {
	const char *name;
	unsigned int weight;
	int (*make)(void);
};

/* Each ends with an empty entry. */
extern const struct random_call control_calls[], card_calls[];

/* Before the threads start. */
void prepare_card_calls(void);

/* Descriptors that always stay open, though what is behind them changes. */
extern int control_fd, frame_fd;
/* Puts the file of @fd behind @slot, and closes @fd. */
void replace_file(int slot, int fd);

/* From 0 to @count - 1. */
uint32_t pick(uint32_t count);
#define ONE_OF(...) ({						\
	const uint64_t choices[] = { __VA_ARGS__ };		\
	choices[pick(ARRAY_SIZE(choices))];			\
})

/* The thread's own memory, so far from all else that a damaged pointer into it harms nothing. */
void *scratch(void);
/* Sometimes overwrites a word. */
void maybe_damage(void *data, size_t size);
/* An ioctl whose argument may be damaged, and in which an allocation may fail. */
int rough_ioctl(int fd, unsigned long request, void *argument);

#endif

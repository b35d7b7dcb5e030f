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
extern const struct random_call control_calls[], card_calls[], plane_calls[];

/* Call these before the threads start. */
void prepare_card_calls(void);
void prepare_plane_calls(void);

/* A buffer that the reader received may be smaller. */
#define NEW_BUFFER_SIZE	(4 * 640 * 640)

/* Creates a dumb buffer, or imports the GPU's buffer or one that the reader received. */
int new_handle(uint32_t *handle);

#define MAX_SETTINGS	64

/* An atomic commit, in which each property is an object of its own. */
struct commit {
	uint32_t objects[MAX_SETTINGS];
	uint32_t counts[MAX_SETTINGS];
	uint32_t properties[MAX_SETTINGS];
	uint64_t values[MAX_SETTINGS];
	int fences[2];
	uint32_t count;
};

/* The commit is in the thread's scratch memory. */
struct commit *begin_commit(void);
void add_property(struct commit *commit, uint32_t object, uint32_t id, uint64_t value);
int submit_commit(struct commit *commit);
/* Leaves only the primary plane on, with plain blending and no colour steps. */
void add_plain_screen(struct commit *commit);

/* Fails the case when the threads have stopped: @rule, unless NULL, was broken. */
void note_broken(const char *rule);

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

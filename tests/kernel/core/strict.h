/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * A strict environment for kernel/core. It aborts if the core breaks a locking
 * rule of core/port.h, or leaks memory or a buffer. It also lets a case do what
 * no real port can do on demand: fail an allocation, or act during a copy.
 */
#ifndef CASTPORT_TESTS_STRICT_H
#define CASTPORT_TESTS_STRICT_H

#include <stdatomic.h>

#include "../../../kernel/core/port.h"
#include "../selftests/session.h"

#define FRAMEBUFFER_SIZE	(1024 * 1024 * 4)

/* Makes the wait operation wait for every queue but the log's, as poll() does. */
#define POLL_QUEUES		CASTPORT_QUEUE_COUNT

struct strict_buffer {
	int fd;
	atomic_int references;
};

/**
 * struct strict_device - the device of the running case
 * @port: the port under test
 * @ops: the port's operations; a case may add or remove the optional ones
 * @context: the context that was opened last
 * @buffers: the two framebuffers of pictures, then two for each plane
 * @screen: the last screen that was shown
 * @hotplug: an eventfd that counts the hotplugs
 * @edid_size: the size of the EDID in the last hotplug
 * @completions: the completions of messages so far
 * @allocations: the number of allocations that were not freed yet
 * @wakes: how often each queue was woken
 * @out_of_memory: makes every allocation fail
 * @descriptors_left: if not negative, how many calls of reserve_fd succeed before one fails
 * @last_component: from the last call of reserve_fd
 * @reserved: descriptors that are reserved, and not finished yet
 * @copy_address: set by before_copy()
 * @before_copy: set by before_copy()
 */
struct strict_device {
	struct castport_port port;
	struct castport_port_ops ops;
	struct castport_context *context;
	struct strict_buffer buffers[2 + 2 * CASTPORT_MAX_PLANES];
	struct castport_screen screen;
	int hotplug;
	__u32 edid_size;
	struct completions completions;
	atomic_int allocations;
	atomic_uint wakes[CASTPORT_QUEUE_COUNT];

	bool out_of_memory;
	int descriptors_left;
	atomic_uint last_component;
	atomic_int reserved;
	const void *copy_address;
	int (*before_copy)(void);
};

extern struct strict_device strict;
extern const struct castport_port_ops strict_ops;

/* The locks that a thread can hold, as bits in their nesting order. */
enum {
	HOLDS_CONTROL = 1 << CASTPORT_MUTEX_CONTROL,
	HOLDS_CALLBACK = 1 << CASTPORT_MUTEX_CALLBACK,
	HOLDS_LOCK = 1 << CASTPORT_MUTEX_COUNT,
};

unsigned int locks_held(void);

/* Unlike CHECK(), this can be used on any thread and inside the core's calls. */
#define ENFORCE(condition)	enforce(__FILE__, __LINE__, #condition, condition)
void enforce(const char *file, int line, const char *text, bool condition);

/*
 * Calls @hook once, just before the core next copies to or from @address. The
 * hook stands for another thread. If it returns an error, the copy fails.
 */
void before_copy(const void *address, int (*hook)(void));

/* Returns a screen that shows all of a buffer in @mode. */
struct castport_screen screen_of(unsigned int buffer, struct castport_mode mode);
#define PRIMARY(screen)	((screen).planes[CASTPORT_PLANE_PRIMARY])
/* Returns the state of a plane that shows a layer. */
struct castport_scanout scanout_of(const struct layer *layer);
/*
 * Commits all planes of a screen, without waiting for the reader. @damage is that
 * of the primary plane, and NULL means full damage.
 */
void commit(struct castport_screen screen, const struct castport_rect *damage);
/* Commits a screen as a modeset, even if the mode stays the same. */
void modeset(struct castport_screen screen);
/* The completion callback that fills in &strict_device.completions. */
void record_completion(void *cookie, int status, const void *reply, __u32 reply_size);

#endif

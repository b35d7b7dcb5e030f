/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The interface between the conformance cases and the port that they test. */
#ifndef CASTPORT_SELFTESTS_BACKEND_H
#define CASTPORT_SELFTESTS_BACKEND_H

#include <stdbool.h>
#include <stdint.h>

#include "uapi/castport.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Shows buffer @buffer (0 or 1) in @mode. The top left pixel has @colour. */
struct picture {
	struct castport_mode mode;
	unsigned int buffer;
	uint32_t colour;
	const struct castport_rect *damage;
	unsigned int num_damage;
};

/**
 * struct layer - the state of one plane; the members not listed are those of &struct castport_plane
 * @format: 0 turns the plane off
 * @buffer: 0 or 1; each plane has two buffers of its own, apart from those of &struct picture,
 *	and a buffer is replaced when its format or size changes
 * @width: of the buffer, at most 640
 * @height: of the buffer, at most 480
 * @mark: the first byte of component i becomes @mark + i
 * @damage: in the buffer's pixels; none means everything
 * @zpos: 0 or 1, and 2 for the cursor; planes with equal values lie in the order of their types
 */
struct layer {
	uint32_t type;
	uint32_t format;
	unsigned int buffer;
	uint32_t width;
	uint32_t height;
	uint8_t mark;
	struct castport_rect src;
	struct castport_rect dst;
	const struct castport_rect *damage;
	unsigned int num_damage;
	uint32_t rotation;
	uint32_t zpos;
	uint32_t alpha;
	uint32_t blend;
	uint32_t color_encoding;
	uint32_t color_range;
};

/*
 * Sets these planes in @mode, and leaves the others as they are. If @color is
 * not NULL, the steps in its flags are set, even if they change nothing, and the
 * other steps are removed.
 */
struct scene {
	struct castport_mode mode;
	const struct layer *layers;
	unsigned int num_layers;
	const struct castport_color *color;
};

/* The number of completed miniport messages, and the arguments of the last completion. */
struct completions {
	unsigned int count;
	int status;
	uint32_t reply_size;
	uint8_t reply[CASTPORT_MAX_MESSAGE_SIZE];
};

/**
 * struct backend - a device under test; each int result is 0 or a negative errno
 * @bad_address: an address other than NULL that gives EFAULT, if the port has one
 * @create: prepare the device for a case, with the screen off; @send_message works only if
 *	@miniport is set
 * @destroy: undo @create
 * @open: create a context
 * @close: destroy a context
 * @control: a CASTPORT_IOCTL_* call, from any thread
 * @show: a blocking commit, from any thread; no damage means everything
 * @show_planes: the same for several planes; -EINVAL if the reader has not declared them
 * @readable: whether poll() finds the context readable within the timeout, from any thread
 * @power_off: a commit that leaves the CRTC inactive
 * @wait_hotplug: take one hotplug notification, or give -ETIMEDOUT
 * @connected: whether the display side sees a monitor
 * @send_message: send a message as a miniport does
 * @completions: get the completions of those messages
 */
struct backend {
	uintptr_t bad_address;
	int (*create)(unsigned int release_timeout_ms, bool miniport);
	void (*destroy)(void);
	int (*open)(void **context);
	void (*close)(void *context);
	int (*control)(void *context, unsigned long request, void *argument);
	int (*show)(const struct picture *picture);
	int (*show_planes)(const struct scene *scene);
	bool (*readable)(void *context, int timeout_ms);
	int (*power_off)(void);
	int (*wait_hotplug)(int timeout_ms);
	bool (*connected)(void);
	int (*send_message)(const void *data, uint32_t size, uint32_t reply_room);
	int (*completions)(struct completions *completions);
};

/* Each test program links one backend. */
extern const struct backend backend;

#ifdef __cplusplus
}
#endif

#endif

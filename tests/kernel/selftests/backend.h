/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The interface between the conformance cases and the port that they test. */
#ifndef CASTPORT_SELFTESTS_BACKEND_H
#define CASTPORT_SELFTESTS_BACKEND_H

#include <stdbool.h>
#include <stdint.h>

#include "../../../kernel/uapi/castport.h"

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

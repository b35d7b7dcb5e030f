/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* A picture in which every pixel differs from the others, and from those of other seeds. */
#ifndef CASTPORT_SELFTESTS_DRIVER_PATTERN_H
#define CASTPORT_SELFTESTS_DRIVER_PATTERN_H

#include "device.h"

#define RGB_MASK	0xffffff

uint32_t pattern(uint32_t x, uint32_t y, uint32_t seed);
/* Returns @buffer. */
struct kms_buffer *draw(struct kms_buffer *buffer, uint32_t seed);
/* Compares a picture of the size of TARGET_MODE with the pattern. */
unsigned int wrong_pixels(const uint8_t *pixels, uint32_t stride, uint32_t seed);

/* Acquires a frame, whose descriptor stays open until the case ends. */
struct castport_acquire acquire_buffer(void);
void check_pixels(const struct castport_acquire *held, uint32_t seed);

#endif

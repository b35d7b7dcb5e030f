// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include <linux/dma-buf.h>
#include <sys/ioctl.h>
#include <sys/mman.h>

#include "driver_pattern.h"

uint32_t pattern(uint32_t x, uint32_t y, uint32_t seed)
{
	return (x + (y << 10) + (seed << 20)) & RGB_MASK;
}

struct kms_buffer *draw(struct kms_buffer *buffer, uint32_t seed)
{
	for (uint32_t y = 0; y < buffer->height; y++) {
		uint32_t *row = kms_row(buffer, y);

		for (uint32_t x = 0; x < buffer->width; x++)
			row[x] = pattern(x, y, seed);
	}
	return buffer;
}

unsigned int wrong_pixels(const uint8_t *pixels, uint32_t stride, uint32_t seed)
{
	unsigned int wrong = 0;

	for (uint32_t y = 0; y < TARGET_MODE.height; y++) {
		const uint32_t *row = (const uint32_t *)(pixels + y * stride);

		for (uint32_t x = 0; x < TARGET_MODE.width; x++)
			wrong += (row[x] & RGB_MASK) != pattern(x, y, seed);
	}
	return wrong;
}

struct castport_acquire acquire_buffer(void)
{
	struct castport_acquire call = { .wait = WAIT(TIMEOUT_MS) };

	CHECK_OK(IOCTL(ACQUIRE, &call));
	close_later(call.fd);
	return call;
}

void check_pixels(const struct castport_acquire *held, uint32_t seed)
{
	struct dma_buf_sync sync = { DMA_BUF_SYNC_START | DMA_BUF_SYNC_READ };
	const struct castport_layout *layout = &held->frame.layout;
	unsigned int wrong;
	uint8_t *pixels;

	CHECK_EQ(layout->width, TARGET_MODE.width);
	CHECK_EQ(layout->height, TARGET_MODE.height);
	CHECK_OK(ioctl(held->fd, DMA_BUF_IOCTL_SYNC, &sync));
	pixels = mmap(NULL, layout->buffer_size, PROT_READ, MAP_SHARED, held->fd, 0);
	CHECK(pixels != MAP_FAILED);
	wrong = wrong_pixels(pixels + layout->offset, layout->stride, seed);
	munmap(pixels, layout->buffer_size);
	sync.flags = DMA_BUF_SYNC_END | DMA_BUF_SYNC_READ;
	CHECK_OK(ioctl(held->fd, DMA_BUF_IOCTL_SYNC, &sync));
	CHECK_EQ(wrong, 0);
}

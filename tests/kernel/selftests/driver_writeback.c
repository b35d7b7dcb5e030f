// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The writeback connector gives the right picture, or refuses the commit. */
#include <linux/dma-buf.h>
#include <linux/sync_file.h>
#include <poll.h>
#include <sys/ioctl.h>

#include "driver_pattern.h"
#include "system.h"

CASE(there_is_no_writeback_connector_unless_it_is_asked_for)
{
	need_device();
	CHECK_EQ(card.writeback != 0, !strcmp(read_text(PARAMETERS "writeback"), "Y"));
}

static void check_capture(struct kms_update *update, uint32_t seed)
{
	struct pollfd fence = { .fd = -1, .events = POLLIN };
	struct sync_file_info info = {};

	update->capture_fence = &fence.fd;
	CHECK_OK(kms_commit(&card, update));
	close_later(fence.fd);
	CHECK_EQ(poll(&fence, 1, TIMEOUT_MS), 1);
	CHECK_OK(ioctl(fence.fd, SYNC_IOC_FILE_INFO, &info));
	CHECK_EQ(info.status, 1);
	CHECK_EQ(wrong_pixels(update->capture->pixels, update->capture->stride, seed), 0);
}

/* Returns an update for the next capture. */
static struct kms_update turn_on_with_a_capture(void)
{
	struct kms_update update = {};
	drmModeModeInfo mode;

	if (strcmp(read_text(PARAMETERS "writeback"), "Y"))
		CHECK(reload_castport("writeback=1"));
	plug_monitor();
	CHECK(card.writeback);
	mode = drm_mode(TARGET_MODE);
	update.mode = &mode;
	update.buffer = draw(dumb_buffer(640, 480), 4);
	update.capture = dumb_buffer(640, 480);
	check_capture(&update, 4);
	return (struct kms_update){ .buffer = update.buffer, .capture = update.capture };
}

CASE(a_writeback_fence_never_waits_for_the_reader)
{
	struct kms_update update = turn_on_with_a_capture();
	uint64_t held = acquire().number;

	update.buffer = draw(dumb_buffer(640, 480), 5);
	update.flags = KMS_FLIP_EVENT;
	check_capture(&update, 5);

	checking("a capture behind the flip that waits gets no fence");
	update.capture_fence = NULL;
	CHECK_EQ(kms_commit(&card, &update), -EBUSY);
	CHECK_OK(release(held));
	CHECK_OK(kms_wait_event(&card, WAKE_MS, NULL));
}

/* A compositor does this to make the capture's next user wait for the fence. */
CASE(a_writeback_fence_can_be_put_on_the_buffer_that_it_guards)
{
	struct dma_buf_import_sync_file guard = { .flags = DMA_BUF_SYNC_WRITE };
	struct kms_update update = turn_on_with_a_capture();
	struct pollfd fence = { .fd = -1, .events = POLLIN };

	update.capture = imported_buffer(640, 480);
	update.capture_fence = &fence.fd;
	update.flags = KMS_FLIP_EVENT;
	/* This races with the commit's worker, so try several times. */
	for (int i = 0; i < 8; i++) {
		CHECK_OK(kms_commit(&card, &update));
		guard.fd = close_later(fence.fd);
		CHECK_OK(ioctl(update.capture->dmabuf, DMA_BUF_IOCTL_IMPORT_SYNC_FILE, &guard));
		CHECK_EQ(poll(&fence, 1, TIMEOUT_MS), 1);
		CHECK_OK(kms_wait_event(&card, TIMEOUT_MS, NULL));
	}
}

CASE(the_writeback_connector_captures_what_the_session_gets_and_signals_its_fence)
{
	struct kms_update update = turn_on_with_a_capture();
	struct castport_acquire held;

	take_frame();
	update.buffer = draw(imported_buffer(640, 480), 5);
	update.flags = DRM_MODE_ATOMIC_NONBLOCK;
	check_capture(&update, 5);
	held = acquire_buffer();
	check_pixels(&held, 5);

	checking("a capture of the wrong size");
	update.capture = dumb_buffer(320, 240);
	update.capture_fence = NULL;
	update.flags = DRM_MODE_ATOMIC_TEST_ONLY;
	CHECK_EQ(kms_commit(&card, &update), -EINVAL);
}

/* Captures in a commit that also sets @layer, unless that is NULL. */
static int try_capture(const struct kms_buffer *capture, const struct layer *layer, uint32_t fb)
{
	struct kms_request request = kms_begin(&card);

	if (layer)
		set_layer(&request, layer, fb);
	kms_set_capture(&request, capture, NULL);
	return kms_submit(&request, 0);
}

CASE(writeback_captures_part_of_a_rotated_argb_buffer_and_black_for_no_plane)
{
	const struct kms_buffer *capture = turn_on_with_a_capture().capture;
	struct kms_buffer *source = draw(buffer_in_format(700, 500, DRM_FORMAT_ARGB8888), 6);
	struct layer desktop = desktop_layer();
	unsigned int wrong = 0;

	desktop.src = AREA(30, 10, 640, 480);
	desktop.rotation = DRM_MODE_ROTATE_180;
	CHECK_OK(try_capture(capture, &desktop, source->fb));
	for (uint32_t y = 0; y < 480; y++) {
		for (uint32_t x = 0; x < 640; x++)
			wrong += (kms_row(capture, y)[x] & RGB_MASK) !=
				 pattern(669 - x, 489 - y, 6);
	}
	CHECK_EQ(wrong, 0);

	CHECK_OK(try_capture(capture, &desktop, 0));
	for (uint32_t y = 0; y < 480; y++) {
		for (uint32_t x = 0; x < 640; x++)
			wrong += (kms_row(capture, y)[x] & RGB_MASK) != 0;
	}
	CHECK_EQ(wrong, 0);
}

/* A capture is refused both in the commit that shows @layer, and while it is shown. */
static void check_not_captured(const char *name, const struct kms_update *plain, struct layer layer)
{
	uint32_t fb = buffer_in_format(layer.width, layer.height, layer.format)->fb;
	struct layer before = layer.type ? hidden(layer.type) : desktop_layer();

	checking(name);
	CHECK_EQ(try_capture(plain->capture, &layer, fb), -EINVAL);
	CHECK_OK(SHOW(layer));
	CHECK_EQ(try_capture(plain->capture, NULL, 0), -EINVAL);

	memset(plain->capture->pixels, 0, plain->capture->size);
	CHECK_OK(try_capture(plain->capture, &before, layer.type ? 0 : plain->buffer->fb));
	CHECK_EQ(wrong_pixels(plain->capture->pixels, plain->capture->stride, 4), 0);
}

CASE(writeback_refuses_anything_but_one_plain_rgb_plane)
{
	struct kms_update plain = turn_on_with_a_capture();
	struct layer desktop = desktop_layer();

	declare_planes(ALL_FEATURES);
	check_not_captured("an overlay", &plain, video_layer());
	check_not_captured("a cursor", &plain, pointer_layer());
	/* The first two are XRGB8888 and ARGB8888. */
	for (int i = 2; i < NUM_FORMATS; i++)
		check_not_captured("another format", &plain,
				   layer_at(CASTPORT_PLANE_PRIMARY, plane_formats[i],
					    WHOLE_SCREEN));
	desktop.src.x2 /= 2;
	check_not_captured("scaling", &plain, desktop);
	desktop = desktop_layer();
	desktop.dst = AREA(1, 0, 640, 480);
	check_not_captured("a position", &plain, desktop);
	desktop = desktop_layer();
	desktop.alpha = 0x8000;
	check_not_captured("plane alpha", &plain, desktop);
	desktop = layer_at(CASTPORT_PLANE_PRIMARY, DRM_FORMAT_ARGB8888, WHOLE_SCREEN);
	desktop.blend = CASTPORT_BLEND_COVERAGE;
	check_not_captured("coverage", &plain, desktop);
}

CASE(writeback_refuses_colour_steps_that_change_the_picture)
{
	const struct kms_buffer *capture = turn_on_with_a_capture().capture;
	struct castport_color same = identity_color(CASTPORT_COLOR_CTM | CASTPORT_COLOR_GAMMA);

	declare_planes(ALL_FEATURES);
	CHECK_OK(show_color(&(struct castport_color){ .flags = CASTPORT_COLOR_CTM }));
	CHECK_EQ(try_capture(capture, NULL, 0), -EINVAL);
	CHECK_OK(show_color(&(struct castport_color){ .flags = CASTPORT_COLOR_GAMMA }));
	CHECK_EQ(try_capture(capture, NULL, 0), -EINVAL);
	CHECK_OK(show_color(&same));
	CHECK_OK(try_capture(capture, NULL, 0));
}

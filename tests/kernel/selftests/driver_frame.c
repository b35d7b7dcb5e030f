// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Real framebuffers and flips, on their way to the reader. */
#include <drm_fourcc.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>

#include "driver_pattern.h"

static void flip(const struct kms_buffer *buffer, uint32_t flags)
{
	struct kms_update update = { .buffer = buffer, .flags = flags };

	CHECK_OK(kms_commit(&card, &update));
}

CASE(a_dumb_buffer_arrives_with_its_pixels_and_outlives_its_framebuffer)
{
	struct castport_acquire held;
	struct kms_buffer *buffer;

	turn_on_screen();
	buffer = draw(dumb_buffer(640, 480), 1);
	flip(buffer, 0);
	held = acquire_buffer();
	check_pixels(&held, 1);

	close_context();
	kms_destroy_buffer(&card, buffer);
	check_pixels(&held, 1);
}

CASE(importing_a_frame_into_the_card_leaves_its_owner_a_writable_export)
{
	struct castport_acquire held;
	struct kms_buffer *buffer;
	uint32_t handle;
	int exported;

	turn_on_screen();
	buffer = dumb_buffer(640, 480);
	flip(buffer, 0);
	held = acquire_buffer();
	CHECK_OK(drmPrimeFDToHandle(card.fd, held.fd, &handle));
	CHECK_OK(drmPrimeHandleToFD(card.fd, buffer->handle, DRM_CLOEXEC | DRM_RDWR, &exported));
	CHECK_EQ(fcntl(close_later(exported), F_GETFL) & O_ACCMODE, O_RDWR);

	checking("a buffer that its owner has exported");
	CHECK_OK(release(held.frame.number));
	flip(buffer, 0);
	CHECK_OK(drmPrimeFDToHandle(card.fd, acquire_buffer().fd, &handle));
}

CASE(a_framebuffer_that_is_not_linear_is_refused)
{
	struct drm_mode_fb_cmd2 request = {
		.pixel_format = DRM_FORMAT_XRGB8888,
		.flags = DRM_MODE_FB_MODIFIERS,
	};
	struct kms_buffer *buffer;

	open_context();
	buffer = dumb_buffer(640, 480);
	request.width = buffer->width;
	request.height = buffer->height;
	request.handles[0] = buffer->handle;
	request.pitches[0] = buffer->stride;
	CHECK_OK(drmIoctl(card.fd, DRM_IOCTL_MODE_ADDFB2, &request));
	request.modifier[0] = I915_FORMAT_MOD_X_TILED;
	CHECK_EQ(drmIoctl(card.fd, DRM_IOCTL_MODE_ADDFB2, &request) ? -errno : 0, -EINVAL);
}

CASE(an_imported_buffer_arrives_as_the_original_dma_buf)
{
	struct stat original, given;
	struct castport_acquire held;
	struct kms_buffer *buffer;

	turn_on_screen();
	buffer = draw(imported_buffer(640, 480), 2);
	flip(buffer, 0);
	held = acquire_buffer();
	CHECK_EQ(held.frame.layout.stride, buffer->stride);
	check_pixels(&held, 2);
	CHECK_OK(fstat(buffer->dmabuf, &original));
	CHECK_OK(fstat(held.fd, &given));
	CHECK_EQ(given.st_ino, original.st_ino);
}

/* Flips to a new import of the buffer, and gives the id that the reader sees. */
static uint64_t id_of_a_new_import(struct kms_buffer *buffer, const struct kms_buffer *other)
{
	uint32_t handles[4] = {}, pitches[4] = { buffer->stride }, offsets[4] = {};

	flip(other, 0);
	take_frame();
	CHECK_OK(drmModeRmFB(card.fd, buffer->fb));
	CHECK_OK(drmCloseBufferHandle(card.fd, buffer->handle));
	CHECK_OK(drmPrimeFDToHandle(card.fd, buffer->dmabuf, &buffer->handle));
	handles[0] = buffer->handle;
	CHECK_OK(drmModeAddFB2(card.fd, buffer->width, buffer->height, DRM_FORMAT_XRGB8888,
			       handles, pitches, offsets, &buffer->fb, 0));
	flip(buffer, 0);
	return take_frame().layout.buffer_id;
}

CASE(a_dma_buf_keeps_its_id_when_it_is_imported_again)
{
	struct kms_buffer *first, *second, *dumb;
	uint64_t id;

	turn_on_screen();
	first = imported_buffer(640, 480);
	second = imported_buffer(640, 480);
	dumb = dumb_buffer(640, 480);
	id = id_of_a_new_import(first, dumb);
	CHECK_EQ(id_of_a_new_import(first, dumb), id);
	CHECK(id_of_a_new_import(second, dumb) != id);
}

static void check_pixels_through_the_card(const struct kms_buffer *buffer, unsigned int seed)
{
	struct drm_mode_map_dumb request = { .handle = buffer->handle };
	unsigned int wrong;
	uint8_t *pixels;

	CHECK_OK(drmIoctl(card.fd, DRM_IOCTL_MODE_MAP_DUMB, &request));
	pixels = mmap(NULL, buffer->size, PROT_READ, MAP_SHARED, card.fd, request.offset);
	CHECK(pixels != MAP_FAILED);
	wrong = wrong_pixels(pixels, buffer->stride, seed);
	munmap(pixels, buffer->size);
	CHECK_EQ(wrong, 0);
}

CASE(an_import_can_be_mapped_through_the_card_unless_it_is_the_readers)
{
	struct drm_mode_map_dumb request = {};

	turn_on_screen();
	check_pixels_through_the_card(draw(imported_buffer(640, 480), 7), 7);

	flip(dumb_buffer(640, 480), 0);
	CHECK_OK(drmPrimeFDToHandle(card.fd, acquire_buffer().fd, &request.handle));
	CHECK_EQ(drmIoctl(card.fd, DRM_IOCTL_MODE_MAP_DUMB, &request) ? -errno : 0, -EACCES);
}

/* Mutter keeps only the framebuffer, and a screenshot tool gets a new handle from that. */
CASE(an_import_can_be_mapped_after_its_last_handle_was_closed)
{
	struct kms_buffer *buffer;
	drmModeFB2 *fb;

	turn_on_screen();
	buffer = draw(imported_buffer(640, 480), 7);
	CHECK_OK(drmCloseBufferHandle(card.fd, buffer->handle));
	fb = drmModeGetFB2(card.fd, buffer->fb);
	CHECK(fb);
	buffer->handle = fb->handles[0];
	drmModeFreeFB2(fb);
	check_pixels_through_the_card(buffer, 7);
}

CASE(a_dumb_buffer_has_a_pitch_that_gpus_can_use)
{
	static const uint32_t widths[] = { 257, 720, 1366, 1680, 1920 };

	open_context();
	for (size_t i = 0; i < ARRAY_SIZE(widths); i++) {
		struct kms_buffer *buffer = dumb_buffer(widths[i], 3);

		CHECK_EQ(buffer->stride, (widths[i] * 4 + 255) / 256 * 256);
		CHECK(buffer->size >= 3 * buffer->stride);
	}
}

CASE(a_dumb_buffer_that_a_gpu_may_draw_into_arrives_with_its_pixels)
{
	struct castport_acquire held;
	struct kms_buffer *buffer;
	int shared;

	turn_on_screen();
	buffer = dumb_buffer(640, 480);
	CHECK_OK(drmPrimeHandleToFD(card.fd, buffer->handle, DRM_CLOEXEC | DRM_RDWR, &shared));
	close_later(shared);
	flip(draw(buffer, 6), 0);
	held = acquire_buffer();
	check_pixels(&held, 6);
}

CASE(dirtyfb_gives_a_frame_and_does_not_wait_for_the_reader)
{
	const struct drm_mode_rect clip = { 16, 32, 48, 64 };
	struct castport_acquire held;
	struct kms_buffer *buffer;
	uint64_t first;

	turn_on_screen();
	buffer = dumb_buffer(640, 480);
	flip(buffer, 0);
	first = acquire().number;
	CHECK_OK(kms_dirty(&card, draw(buffer, 3), &clip, 1));
	CHECK_OK(release(first));

	held = acquire_buffer();
	CHECK_EQ(held.frame.number, first + 1);
	CHECK_EQ(held.frame.num_damage, 1);
	CHECK(!memcmp(held.frame.damage, &clip, sizeof(clip)));
	check_pixels(&held, 3);
}

static void check_read_only(int fd, size_t size)
{
	void *pixels = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
	int ret;

	CHECK(pixels == MAP_FAILED);
	pixels = mmap(NULL, size, PROT_READ, MAP_SHARED, fd, 0);
	CHECK(pixels != MAP_FAILED);
	ret = mprotect(pixels, size, PROT_READ | PROT_WRITE);
	munmap(pixels, size);
	CHECK_EQ(ret, -1);
}

CASE(our_own_buffers_are_exported_read_only)
{
	struct castport_acquire held;
	struct kms_buffer *buffer;
	int shared;

	turn_on_screen();
	/*
	 * The compositor's own export stays writable, so the reader must get a different
	 * dma-buf.
	 */
	buffer = dumb_buffer(640, 480);
	CHECK_OK(drmPrimeHandleToFD(card.fd, buffer->handle, DRM_CLOEXEC | DRM_RDWR, &shared));
	CHECK_EQ(fcntl(close_later(shared), F_GETFL) & O_ACCMODE, O_RDWR);
	flip(buffer, 0);
	held = acquire_buffer();
	check_read_only(held.fd, held.frame.layout.buffer_size);
}

CASE(MODE4_rotation_reaches_the_frame)
{
	struct kms_update update = { .rotation = DRM_MODE_ROTATE_90 | DRM_MODE_REFLECT_X };
	struct castport_frame frame;

	turn_on_screen();
	update.buffer = dumb_buffer(480, 640);
	CHECK_OK(kms_commit(&card, &update));
	frame = take_frame();
	CHECK_EQ(frame.layout.rotation, update.rotation);
	CHECK_EQ(frame.layout.width, 480);
	CHECK_EQ(frame.layout.height, 640);
	CHECK(fully_damaged(&frame));
}

CASE(MODE4_each_scaling_mode_reaches_the_frame_for_a_source_of_another_size)
{
	static const uint32_t scalings[] = {
		DRM_MODE_SCALE_FULLSCREEN, DRM_MODE_SCALE_CENTER, DRM_MODE_SCALE_ASPECT,
	};
	struct kms_update update = {};
	drmModeModeInfo mode;

	turn_on_screen();
	mode = drm_mode(OTHER_MODE);
	update.mode = &mode;
	update.buffer = dumb_buffer(720, 480);
	for (size_t i = 0; i < ARRAY_SIZE(scalings); i++) {
		struct castport_frame frame;

		update.scaling = scalings[i];
		CHECK_OK(kms_commit(&card, &update));
		frame = take_frame();
		CHECK_EQ(frame.layout.scaling, scalings[i]);
		CHECK_EQ(frame.layout.width, 720);
		CHECK(fully_damaged(&frame));
	}
}

CASE(MODE4_a_scaling_mode_does_not_let_the_plane_itself_scale)
{
	struct kms_update update = { .scaling = DRM_MODE_SCALE_FULLSCREEN };

	turn_on_screen();
	update.buffer = dumb_buffer(320, 200);
	CHECK_EQ(kms_commit(&card, &update), -EINVAL);
	CHECK_EQ(try_acquire(0, 0, NULL), -ETIMEDOUT);
}

static uint64_t hold_a_buffer_and_flip_away(void)
{
	uint64_t held;

	turn_on_screen();
	show(1, NULL, 0);
	held = acquire().number;
	flip(dumb_buffer(640, 480), KMS_FLIP_EVENT);
	return held;
}

CASE(CHUNK12_the_flip_event_comes_only_after_the_release)
{
	uint64_t held = hold_a_buffer_and_flip_away();

	CHECK_EQ(kms_wait_event(&card, 3 * QUIET_MS, NULL), -ETIMEDOUT);
	CHECK_OK(release(held));
	CHECK_OK(kms_wait_event(&card, WAKE_MS, NULL));
	CHECK_EQ(take_frame().number, held + 1);
}

CASE(CHUNK12_flips_go_on_past_a_stuck_driver)
{
	struct castport_frame frame;
	uint64_t held;

	create_device(50, false);
	held = hold_a_buffer_and_flip_away();
	CHECK_OK(kms_wait_event(&card, TIMEOUT_MS, NULL));
	for (int i = 0; i < 3; i++)
		show(i % 2, &(struct castport_rect){ 0, 0, 8, 8 }, 1);
	CHECK_EQ(release(held), -ESTALE);
	frame = take_frame();
	CHECK_EQ(frame.number, held + 4);
	CHECK(fully_damaged(&frame));
}

CASE(flips_and_vblanks_go_on_without_a_session)
{
	struct kms_buffer *buffers[2];
	struct kms_event event;
	uint32_t last;

	turn_on_screen();
	close_context();
	buffers[0] = dumb_buffer(640, 480);
	buffers[1] = dumb_buffer(640, 480);
	CHECK_OK(kms_request_vblank(&card, 1));
	CHECK_OK(kms_wait_event(&card, TIMEOUT_MS, &event));
	for (int i = 0; i < 4; i++) {
		last = event.sequence;
		flip(buffers[i % 2], KMS_FLIP_EVENT);
		CHECK_OK(kms_wait_event(&card, TIMEOUT_MS, &event));
		CHECK(event.sequence > last);
	}
}

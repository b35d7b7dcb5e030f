// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The cursor plane, through the legacy ioctls. */
#include "device.h"

static uint64_t card_capability(uint64_t capability)
{
	uint64_t value;

	CHECK_OK(drmGetCap(card.fd, capability, &value));
	return value;
}

static int set_cursor(const struct kms_buffer *image)
{
	return drmModeSetCursor2(card.fd, card.crtc, image->handle, image->width, image->height,
				 3, 4);
}

static int move_cursor(int x, int y)
{
	return drmModeMoveCursor(card.fd, card.crtc, x, y);
}

static void show_cursor(void)
{
	CHECK_OK(move_cursor(0, 0));
	CHECK_OK(set_cursor(dumb_buffer(64, 64)));
}

CASE(the_legacy_ioctls_show_move_and_hide_a_cursor_of_any_size_up_to_the_largest)
{
	static const uint32_t sides[] = { 1, 24, 64, CASTPORT_MAX_CURSOR_SIDE };
	const struct castport_plane *cursor;
	struct planes planes;

	turn_on_planes();
	CHECK_EQ(card_capability(DRM_CAP_CURSOR_WIDTH), CASTPORT_MAX_CURSOR_SIDE);
	CHECK_EQ(card_capability(DRM_CAP_CURSOR_HEIGHT), CASTPORT_MAX_CURSOR_SIDE);
	cursor = &planes.plane[1];
	for (size_t i = 0; i < ARRAY_SIZE(sides); i++) {
		int side = sides[i];
		struct kms_buffer *image = dumb_buffer(side, side);

		image->pixels[0] = 1 + i;
		CHECK_OK(move_cursor(30, 40));
		CHECK_OK(set_cursor(image));
		prepare_planes(&planes);
		CHECK_OK(IOCTL(ACQUIRE_PLANES, &planes.call));
		CHECK_EQ(planes.call.num_planes, 2);
		CHECK_EQ(first_byte(cursor->components), 1 + i);
		close_planes(&planes);
		CHECK_OK(release(planes.call.number));
		CHECK_EQ(cursor->type, CASTPORT_PLANE_CURSOR);
		CHECK_EQ(cursor->format, DRM_FORMAT_ARGB8888);
		CHECK_EQ(cursor->components[0].stride, image->stride);
		CHECK(same_rect(cursor->dst, AREA(30, 40, side, side)));
		CHECK(plane_fully_damaged(cursor));

		CHECK_OK(move_cursor(1 - side, 479));
		take_planes(&planes);
		CHECK(same_rect(cursor->src, AREA(0, 0, side, side)));
		CHECK(same_rect(cursor->dst, AREA(1 - side, 479, side, side)));
		CHECK_EQ(planes.plane[0].num_damage, 0);
	}
	CHECK_OK(drmModeSetCursor(card.fd, card.crtc, 0, 0, 0));
	take_planes(&planes);
	CHECK_EQ(planes.call.num_planes, 1);
}

CASE(a_cursor_can_leave_the_screen_and_come_back)
{
	struct planes planes;

	turn_on_planes();
	show_cursor();
	CHECK_OK(move_cursor(-64, 0));
	take_planes(&planes);
	CHECK_EQ(planes.call.num_planes, 1);
	CHECK_OK(move_cursor(5, 6));
	take_planes(&planes);
	CHECK_EQ(planes.call.num_planes, 2);
	CHECK(same_rect(planes.plane[1].dst, AREA(5, 6, 64, 64)));

	checking("a move is not undone by the next flip");
	CHECK_OK(move_cursor(7, 8));
	show(1, NULL, 0);
	take_planes(&planes);
	CHECK(same_rect(planes.plane[1].dst, AREA(7, 8, 64, 64)));
}

/* Xorg draws a new shape into the same buffer, and sets it again. */
CASE(setting_the_same_cursor_buffer_again_damages_it)
{
	struct kms_buffer *image;
	struct planes planes;

	turn_on_planes();
	image = dumb_buffer(64, 64);
	CHECK_OK(move_cursor(0, 0));
	CHECK_OK(set_cursor(image));
	take_planes(&planes);
	CHECK_OK(set_cursor(image));
	take_planes(&planes);
	CHECK(plane_fully_damaged(&planes.plane[1]));
}

CASE(a_bad_cursor_is_refused)
{
	uint32_t large, small;

	turn_on_planes();
	large = dumb_buffer(512, 512)->handle;
	small = dumb_buffer(32, 32)->handle;
	CHECK_EQ(drmModeSetCursor(card.fd, card.crtc, large, 257, 256), -EINVAL);
	CHECK_EQ(drmModeSetCursor(card.fd, card.crtc, large, 256, 257), -EINVAL);
	CHECK_EQ(drmModeSetCursor(card.fd, card.crtc, large, 0, 64), -EINVAL);
	CHECK_EQ(drmModeSetCursor(card.fd, card.crtc, small, 256, 256), -EINVAL);
	CHECK_EQ(try_acquire(0, 0, NULL), -ETIMEDOUT);
	show_cursor();
	CHECK_EQ(move_cursor(INT32_MAX, 0), -ERANGE);
	CHECK_OK(move_cursor(INT32_MIN, INT32_MIN));
}

CASE(the_legacy_cursor_is_refused_for_a_reader_that_has_not_declared_it)
{
	turn_on_screen();
	CHECK_OK(move_cursor(0, 0));
	CHECK_EQ(set_cursor(dumb_buffer(64, 64)), -EINVAL);
	CHECK_OK(drmModeSetCursor(card.fd, card.crtc, 0, 0, 0));
}

static uint64_t vblank_count(void)
{
	uint64_t sequence, ns;

	CHECK_OK(drmCrtcGetSequence(card.fd, card.crtc, &sequence, &ns));
	return sequence;
}

CASE(a_cursor_move_does_not_wait_for_a_vblank)
{
	unsigned int within_a_period = 0;
	struct planes planes;

	turn_on_planes();
	show_cursor();
	/* If moves waited, none would end in the period in which it began. */
	for (int x = 1; x <= 100; x++) {
		uint64_t before = vblank_count();

		CHECK_OK(move_cursor(x, 0));
		within_a_period += vblank_count() == before;
	}
	CHECK(within_a_period);
	take_planes(&planes);
	CHECK_EQ(planes.plane[1].dst.x1, 100);
}

static int move_twice(void *unused)
{
	return move_cursor(50, 60) ?: move_cursor(100, 200);
}

CASE(a_cursor_move_does_not_wait_for_a_flip_that_waits_for_the_reader)
{
	struct kms_update update = { .flags = KMS_FLIP_EVENT };
	struct planes held, next;

	turn_on_planes();
	show_cursor();
	acquire_planes(&held, 0);
	update.buffer = dumb_buffer(640, 480);
	CHECK_OK(kms_commit(&card, &update));
	CHECK_OK(finish_job(start_job(move_twice, NULL)));
	CHECK_EQ(kms_wait_event(&card, QUIET_MS, NULL), -ETIMEDOUT);
	CHECK_OK(release(held.call.number));
	CHECK_OK(kms_wait_event(&card, WAKE_MS, NULL));

	take_planes(&next);
	CHECK(next.plane[0].components[0].buffer_id != held.plane[0].components[0].buffer_id);
	CHECK(same_rect(next.plane[1].dst, AREA(100, 200, 64, 64)));
}

static int set_cursor_job(void *image)
{
	return set_cursor(image);
}

CASE(CHUNK12_a_new_cursor_image_waits_for_the_release_of_the_old_one)
{
	struct planes held;
	struct job *change;

	turn_on_planes();
	show_cursor();
	acquire_planes(&held, 0);
	change = start_job(set_cursor_job, dumb_buffer(64, 64));
	CHECK(job_blocks(change));
	CHECK(!job_ends_within(change, QUIET_MS));
	CHECK_OK(release(held.call.number));
	CHECK_OK(finish_job(change));
}

// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The planes. Their checks describe them in the CRTC's state, and the reader composes them. */

#include <linux/string.h>

#include <drm/drm_atomic.h>
#include <drm/drm_atomic_helper.h>
#include <drm/drm_blend.h>
#include <drm/drm_color_mgmt.h>
#include <drm/drm_damage_helper.h>
#include <drm/drm_fourcc.h>
#include <drm/drm_framebuffer.h>
#include <drm/drm_gem.h>
#include <drm/drm_gem_atomic_helper.h>
#include <drm/drm_modeset_helper_vtables.h>
#include <drm/drm_print.h>

#include "castport_drv.h"

/* The ratio of source to destination, in DRM's 16.16 format. */
#define MIN_SCALE	(DRM_PLANE_NO_SCALING / CASTPORT_MAX_SCALE)
#define MAX_SCALE	(DRM_PLANE_NO_SCALING * CASTPORT_MAX_SCALE)

/* These values pass from DRM to the reader unchanged. */
#define ASSERT_SAME(ours, theirs)	static_assert((ours) == (theirs))
ASSERT_SAME(CASTPORT_BLEND_PREMULTIPLIED, DRM_MODE_BLEND_PREMULTI);
ASSERT_SAME(CASTPORT_BLEND_COVERAGE, DRM_MODE_BLEND_COVERAGE);
ASSERT_SAME(CASTPORT_BLEND_NONE, DRM_MODE_BLEND_PIXEL_NONE);
ASSERT_SAME(CASTPORT_ENCODING_BT601, DRM_COLOR_YCBCR_BT601);
ASSERT_SAME(CASTPORT_ENCODING_BT709, DRM_COLOR_YCBCR_BT709);
ASSERT_SAME(CASTPORT_ENCODING_BT2020, DRM_COLOR_YCBCR_BT2020);
ASSERT_SAME(CASTPORT_RANGE_LIMITED, DRM_COLOR_YCBCR_LIMITED_RANGE);
ASSERT_SAME(CASTPORT_RANGE_FULL, DRM_COLOR_YCBCR_FULL_RANGE);
ASSERT_SAME(CASTPORT_ALPHA_OPAQUE, DRM_BLEND_ALPHA_OPAQUE);

static const u64 modifiers[] = { DRM_FORMAT_MOD_LINEAR, DRM_FORMAT_MOD_INVALID };

static unsigned int type_of(struct drm_plane *plane)
{
	return plane - to_castport(plane->dev)->planes;
}

static struct castport_rect to_castport_rect(struct drm_rect rect)
{
	return (struct castport_rect){ rect.x1, rect.y1, rect.x2, rect.y2 };
}

/* Fractions of a pixel are dropped, as most display controllers do. */
static struct castport_rect whole_pixels(struct drm_rect src)
{
	struct drm_rect rect;

	drm_rect_fp_to_int(&rect, &src);
	return to_castport_rect(rect);
}

static void describe(const struct drm_plane_state *state, struct castport_scanout *scanout)
{
	struct castport_plane *plane = &scanout->plane;
	struct drm_framebuffer *fb = state->fb;

	memset(scanout, 0, sizeof(*scanout));
	if (!fb)
		return;

	scanout->buffer = fb;
	scanout->zpos = state->zpos;
	plane->type = type_of(state->plane);
	plane->format = fb->format->format;
	plane->src = whole_pixels(drm_plane_state_src(state));
	plane->dst = to_castport_rect(drm_plane_state_dest(state));
	plane->rotation = state->rotation;
	plane->alpha = state->alpha;
	plane->blend = state->pixel_blend_mode;
	plane->color_encoding = state->color_encoding;
	plane->color_range = state->color_range;
	plane->num_components = fb->format->num_planes;
	for (unsigned int i = 0; i < plane->num_components; i++) {
		plane->components[i].buffer_id = castport_gem_buffer_id(fb->obj[i]);
		plane->components[i].buffer_size = fb->obj[i]->size;
		plane->components[i].offset = fb->offsets[i];
		plane->components[i].stride = fb->pitches[i];
	}

	/*
	 * Every reader takes a primary plane that is larger than the screen, once it is
	 * clipped. Clipping a scaled plane to whole pixels would shift its picture.
	 */
	if (plane->type == CASTPORT_PLANE_PRIMARY && state->visible &&
	    !castport_plane_scaled(plane)) {
		plane->src = whole_pixels(state->src);
		plane->dst = to_castport_rect(state->dst);
	}
}

static void describe_damage(const struct drm_plane_state *state, struct castport_commit *commit)
{
	const struct drm_mode_rect *clips = drm_plane_get_damage_clips(state);
	unsigned int count = drm_plane_get_damage_clips_count(state);
	unsigned int type = type_of(state->plane);

	commit->planes |= BIT(type);
	if (count)
		commit->partial |= BIT(type);
	for (unsigned int i = 0; i < count; i++) {
		struct castport_rect rect = { clips[i].x1, clips[i].y1, clips[i].x2, clips[i].y2 };

		castport_damage_add(&commit->damage[type], rect);
	}
}

static bool reader_accepts(struct drm_plane *plane, const struct castport_crtc_state *old,
			   const struct castport_crtc_state *new)
{
	struct castport_mode mode = castport_mode_from_drm(&new->base.mode);
	unsigned int type = type_of(plane);
	const struct castport_scanout *scanout = &new->screen.planes[type];

	if (type == CASTPORT_PLANE_PRIMARY && !new->base.enable)
		return true;

	/*
	 * A plane left from another reader's session must not make every modeset fail,
	 * DPMS included. But a primary plane may not fill a new mode.
	 */
	if (!memcmp(scanout, &old->screen.planes[type], sizeof(*scanout)) &&
	    (type != CASTPORT_PLANE_PRIMARY || drm_mode_equal(&old->base.mode, &new->base.mode)))
		return true;

	return castport_port_accepts_plane(&to_castport(plane->dev)->port, &scanout->plane, &mode);
}

static int castport_plane_atomic_check(struct drm_plane *plane, struct drm_atomic_commit *state)
{
	struct drm_plane_state *new = drm_atomic_get_new_plane_state(state, plane);
	struct drm_crtc *crtc = &to_castport(plane->dev)->crtc.base;
	struct drm_crtc_state *crtc_state = drm_atomic_get_new_crtc_state(state, crtc);
	struct castport_crtc_state *old_cstate, *cstate;
	struct castport_scanout *scanout;
	int ret;

	/* The plane was off, and stays off. */
	if (!new->crtc && !drm_atomic_get_old_plane_state(state, plane)->crtc)
		return 0;

	ret = drm_atomic_helper_check_plane_state(new, new->crtc ? crtc_state : NULL, MIN_SCALE,
						  MAX_SCALE, true, true);
	if (ret)
		return ret;

	old_cstate = to_castport_crtc_state(drm_atomic_get_old_crtc_state(state, crtc));
	cstate = to_castport_crtc_state(crtc_state);
	scanout = &cstate->screen.planes[type_of(plane)];
	describe(new, scanout);
	describe_damage(new, &cstate->commit);
	if (!scanout->buffer)
		return 0;

	if (!castport_plane_valid(&scanout->plane)) {
		drm_dbg_atomic(plane->dev, "[PLANE:%d:%s] bad size, scale or buffer\n",
			       plane->base.id, plane->name);
		return -EINVAL;
	}
	if (!reader_accepts(plane, old_cstate, cstate)) {
		drm_dbg_atomic(plane->dev, "[PLANE:%d:%s] the reader cannot compose this\n",
			       plane->base.id, plane->name);
		return -EINVAL;
	}
	return 0;
}

/* Only a move skips the commit. A new image has to wait until the reader has the old one. */
static int castport_cursor_async_check(struct drm_plane *plane, CASTPORT_ASYNC_CHECK_PARAMETERS)
{
	struct drm_plane_state *old = drm_atomic_get_old_plane_state(state, plane);
	struct drm_plane_state *new = drm_atomic_get_new_plane_state(state, plane);
	struct drm_rect old_src = drm_plane_state_src(old), new_src = drm_plane_state_src(new);

	if (!new->fb || new->fb != old->fb || !drm_rect_equals(&old_src, &new_src))
		return -EINVAL;
	return 0;
}

static void castport_cursor_async_update(struct drm_plane *plane, struct drm_atomic_commit *state)
{
	struct drm_plane_state *new = drm_atomic_get_new_plane_state(state, plane);
	struct castport_screen *screen = &to_castport_crtc_state(new->crtc->state)->screen;

	plane->state->crtc_x = new->crtc_x;
	plane->state->crtc_y = new->crtc_y;
	plane->state->src = new->src;
	plane->state->dst = new->dst;
	plane->state->visible = new->visible;

	describe(plane->state, &screen->planes[CASTPORT_PLANE_CURSOR]);
	castport_port_move_cursor(&to_castport(plane->dev)->port,
				  &screen->planes[CASTPORT_PLANE_CURSOR]);
}

static const struct drm_plane_funcs castport_plane_funcs = {
	.update_plane		= drm_atomic_helper_update_plane,
	.disable_plane		= drm_atomic_helper_disable_plane,
	.destroy		= drm_plane_cleanup,
	.reset			= drm_atomic_helper_plane_reset,
	.atomic_duplicate_state	= drm_atomic_helper_plane_duplicate_state,
	.atomic_destroy_state	= drm_atomic_helper_plane_destroy_state,
};

/* No atomic_update: castport_commit_tail() gives the port a whole commit at once. */
static const struct drm_plane_helper_funcs castport_plane_helpers = {
	.prepare_fb		= drm_gem_plane_helper_prepare_fb,
	.atomic_check		= castport_plane_atomic_check,
};

static const struct drm_plane_helper_funcs castport_cursor_helpers = {
	.prepare_fb		= drm_gem_plane_helper_prepare_fb,
	.atomic_check		= castport_plane_atomic_check,
	.atomic_async_check	= castport_cursor_async_check,
	.atomic_async_update	= castport_cursor_async_update,
};

static int init_plane(struct drm_plane *plane, struct drm_device *drm, enum drm_plane_type type,
		      const u32 *formats, unsigned int num_formats)
{
	int ret = drm_universal_plane_init(drm, plane, BIT(0), &castport_plane_funcs, formats,
					   num_formats, modifiers, type, NULL);

	if (ret)
		return ret;

	drm_plane_helper_add(plane, type == DRM_PLANE_TYPE_CURSOR ? &castport_cursor_helpers :
								    &castport_plane_helpers);
	drm_plane_enable_fb_damage_clips(plane);
	return drm_plane_create_alpha_property(plane) ?:
	       drm_plane_create_blend_mode_property(plane, BIT(DRM_MODE_BLEND_PREMULTI) |
							   BIT(DRM_MODE_BLEND_COVERAGE) |
							   BIT(DRM_MODE_BLEND_PIXEL_NONE));
}

/* The primary and the overlay plane can do the same, and either can lie on top. */
static int init_picture_plane(struct castport_device *cdev, unsigned int index,
			      enum drm_plane_type type)
{
	struct drm_plane *plane = &cdev->planes[index];
	u32 formats[CASTPORT_NUM_FORMATS];

	for (unsigned int i = 0; i < ARRAY_SIZE(formats); i++)
		formats[i] = castport_formats[i].fourcc;

	return init_plane(plane, &cdev->drm, type, formats, ARRAY_SIZE(formats)) ?:
	       drm_plane_create_zpos_property(plane, index, 0, CASTPORT_PLANE_OVERLAY) ?:
	       drm_plane_create_rotation_property(plane, DRM_MODE_ROTATE_0,
						  DRM_MODE_ROTATE_MASK | DRM_MODE_REFLECT_MASK) ?:
	       drm_plane_create_color_properties(plane,
						 BIT(DRM_COLOR_YCBCR_BT601) |
						 BIT(DRM_COLOR_YCBCR_BT709) |
						 BIT(DRM_COLOR_YCBCR_BT2020),
						 BIT(DRM_COLOR_YCBCR_LIMITED_RANGE) |
						 BIT(DRM_COLOR_YCBCR_FULL_RANGE),
						 DRM_COLOR_YCBCR_BT709,
						 DRM_COLOR_YCBCR_LIMITED_RANGE);
}

int castport_planes_init(struct castport_device *cdev)
{
	static const u32 cursor_format = DRM_FORMAT_ARGB8888;
	struct drm_plane *cursor = &cdev->planes[CASTPORT_PLANE_CURSOR];

	return init_picture_plane(cdev, CASTPORT_PLANE_PRIMARY, DRM_PLANE_TYPE_PRIMARY) ?:
	       init_picture_plane(cdev, CASTPORT_PLANE_OVERLAY, DRM_PLANE_TYPE_OVERLAY) ?:
	       init_plane(cursor, &cdev->drm, DRM_PLANE_TYPE_CURSOR, &cursor_format, 1) ?:
	       drm_plane_create_zpos_immutable_property(cursor, CASTPORT_PLANE_CURSOR);
}

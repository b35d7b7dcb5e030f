// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The primary plane. It covers the CRTC, and leaves rotation and scaling to the reader. */

#include <drm/drm_atomic.h>
#include <drm/drm_atomic_helper.h>
#include <drm/drm_blend.h>
#include <drm/drm_damage_helper.h>
#include <drm/drm_fourcc.h>
#include <drm/drm_framebuffer.h>
#include <drm/drm_gem.h>
#include <drm/drm_gem_atomic_helper.h>
#include <drm/drm_modeset_helper_vtables.h>

#include "castport_drv.h"

static const u32 formats[] = { DRM_FORMAT_XRGB8888, DRM_FORMAT_ARGB8888 };
static const u64 modifiers[] = { DRM_FORMAT_MOD_LINEAR, DRM_FORMAT_MOD_INVALID };

/* Fills in the plane's fields of @screen. A NULL @state means no framebuffer. */
void castport_plane_describe(const struct drm_plane_state *state, struct castport_screen *screen)
{
	struct drm_framebuffer *fb = state && state->visible ? state->fb : NULL;
	struct castport_layout *layout = &screen->layout;

	screen->buffer = fb;
	*layout = (struct castport_layout){
		.format = DRM_FORMAT_XRGB8888,
		.rotation = DRM_MODE_ROTATE_0,
		.scaling = layout->scaling,
	};
	if (!fb)
		return;

	screen->x = state->src.x1 >> 16;
	screen->y = state->src.y1 >> 16;
	layout->buffer_id = castport_fb_buffer_id(fb);
	layout->buffer_size = fb->obj[0]->size;
	layout->format = fb->format->format;
	layout->width = drm_rect_width(&state->src) >> 16;
	layout->height = drm_rect_height(&state->src) >> 16;
	layout->stride = fb->pitches[0];
	layout->offset = fb->offsets[0] + screen->y * layout->stride +
			 screen->x * fb->format->cpp[0];
	layout->rotation = state->rotation;
}

void castport_plane_damage(const struct drm_plane_state *old_state,
			   const struct drm_plane_state *state, struct castport_damage *damage)
{
	struct drm_atomic_helper_damage_iter iter;
	struct drm_rect clip;

	drm_atomic_helper_damage_iter_init(&iter, old_state, state);
	drm_atomic_for_each_plane_damage(&iter, &clip) {
		struct castport_rect rect = { clip.x1, clip.y1, clip.x2, clip.y2 };

		castport_damage_add(damage, rect);
	}
}

static int castport_plane_atomic_check(struct drm_plane *plane, struct drm_atomic_commit *state)
{
	struct drm_plane_state *new = drm_atomic_get_new_plane_state(state, plane);
	struct drm_crtc_state *crtc_state = NULL;

	if (new->crtc)
		crtc_state = drm_atomic_get_new_crtc_state(state, new->crtc);

	return drm_atomic_helper_check_plane_state(new, crtc_state, DRM_PLANE_NO_SCALING,
						   DRM_PLANE_NO_SCALING, false, true);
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
	.prepare_fb	= drm_gem_plane_helper_prepare_fb,
	.atomic_check	= castport_plane_atomic_check,
};

int castport_plane_init(struct castport_device *cdev)
{
	struct drm_plane *plane = &cdev->plane;
	int ret;

	ret = drm_universal_plane_init(&cdev->drm, plane, 0, &castport_plane_funcs, formats,
				       ARRAY_SIZE(formats), modifiers, DRM_PLANE_TYPE_PRIMARY,
				       NULL);
	if (ret)
		return ret;

	drm_plane_helper_add(plane, &castport_plane_helpers);
	drm_plane_enable_fb_damage_clips(plane);

	/* The background is black, so in both blend modes the reader can ignore alpha. */
	ret = drm_plane_create_blend_mode_property(plane, BIT(DRM_MODE_BLEND_PREMULTI) |
							  BIT(DRM_MODE_BLEND_PIXEL_NONE));
	if (ret)
		return ret;

	return drm_plane_create_rotation_property(plane, DRM_MODE_ROTATE_0,
						  DRM_MODE_ROTATE_MASK | DRM_MODE_REFLECT_MASK);
}

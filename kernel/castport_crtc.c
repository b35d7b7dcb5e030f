// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The CRTC. It generates vblanks at the stream's rate and passes each commit to the port. */

#include <linux/slab.h>

#include <drm/drm_atomic.h>
#include <drm/drm_atomic_helper.h>
#include <drm/drm_color_mgmt.h>
#include <drm/drm_drv.h>
#include <drm/drm_modeset_helper_vtables.h>
#include <drm/drm_vblank.h>

#include "castport_drv.h"

struct castport_mode castport_mode_from_drm(const struct drm_display_mode *mode)
{
	struct castport_mode result = {
		.width = mode->hdisplay,
		.height = mode->vdisplay,
		.refresh_hz = min_t(u32, drm_mode_vrefresh(mode), U16_MAX),
	};

	if (mode->flags & DRM_MODE_FLAG_INTERLACE)
		result.flags |= CASTPORT_MODE_INTERLACED;
	if (drm_mode_is_stereo(mode))
		result.flags |= CASTPORT_MODE_STEREO;
	return result;
}

static int check_mode(struct drm_crtc *crtc, struct drm_atomic_commit *state)
{
	struct drm_crtc_state *old = drm_atomic_get_old_crtc_state(state, crtc);
	struct drm_crtc_state *new = drm_atomic_get_new_crtc_state(state, crtc);
	struct castport_mode mode = castport_mode_from_drm(&new->mode);
	struct castport_device *cdev = to_castport(crtc->dev);
	struct drm_connector_state *conn_state;

	if (!new->enable)
		return 0;

	/* An ioctl that began before the unplug must not undo the shutdown after it. */
	if (drm_dev_is_unplugged(crtc->dev))
		return -ENODEV;

	/* The mode in use stays usable when its monitor has gone. */
	if (old->enable && drm_mode_equal(&old->mode, &new->mode))
		return 0;
	if (!castport_port_accepts(&cdev->port, &mode))
		return -EINVAL;

	conn_state = drm_atomic_get_new_connector_state(state, &cdev->connector.base);
	if (conn_state)
		conn_state->link_status = DRM_LINK_STATUS_GOOD;
	return 0;
}

static int check_color(struct castport_device *cdev, struct castport_crtc_state *state)
{
	const struct drm_property_blob *gamma = state->base.gamma_lut, *ctm = state->base.ctm;
	struct castport_color *color = &state->screen.color;

	memset(color, 0, sizeof(*color));
	if (ctm) {
		const struct drm_color_ctm *matrix = ctm->data;

		color->flags |= CASTPORT_COLOR_CTM;
		memcpy(color->ctm, matrix->matrix, sizeof(color->ctm));
	}
	if (gamma) {
		const struct drm_color_lut *lut = gamma->data;

		if (drm_color_lut_size(gamma) != CASTPORT_GAMMA_SIZE)
			return -EINVAL;
		color->flags |= CASTPORT_COLOR_GAMMA;
		for (unsigned int i = 0; i < CASTPORT_GAMMA_SIZE; i++) {
			color->gamma[i][0] = lut[i].red;
			color->gamma[i][1] = lut[i].green;
			color->gamma[i][2] = lut[i].blue;
		}
	}
	castport_color_simplify(color);
	return castport_port_accepts_color(&cdev->port, color) ? 0 : -EINVAL;
}

/* The planes' checks have already filled in their parts of the screen. */
static int castport_crtc_atomic_check(struct drm_crtc *crtc, struct drm_atomic_commit *state)
{
	struct drm_crtc_state *old = drm_atomic_get_old_crtc_state(state, crtc);
	struct drm_crtc_state *new = drm_atomic_get_new_crtc_state(state, crtc);
	struct castport_crtc_state *cstate = to_castport_crtc_state(new);
	struct castport_device *cdev = to_castport(crtc->dev);
	struct drm_connector *connector = &cdev->connector.base;
	struct castport_screen *screen = &cstate->screen;
	struct drm_connector_state *conn_state;
	int ret;

	ret = check_mode(crtc, state);
	if (ret)
		return ret;

	cstate->commit.modeset = drm_atomic_crtc_needs_modeset(new);
	screen->mode = (struct castport_mode){};
	if (new->active && new->connector_mask & drm_connector_mask(connector))
		screen->mode = castport_mode_from_drm(&new->mode);

	conn_state = drm_atomic_get_new_connector_state(state, connector);
	if (conn_state)
		screen->scaling = conn_state->scaling_mode;

	if (old->gamma_lut != new->gamma_lut || old->ctm != new->ctm) {
		ret = check_color(cdev, cstate);
		if (ret)
			return ret;
		/* Some compositors make a new blob with the same table for every commit. */
		cstate->commit.color = memcmp(&to_castport_crtc_state(old)->screen.color,
					      &screen->color, sizeof(screen->color));
	}

	return castport_writeback_check(state, cstate);
}

static struct drm_crtc_state *castport_crtc_duplicate_state(struct drm_crtc *crtc)
{
	struct castport_crtc_state *state = kzalloc(sizeof(*state), GFP_KERNEL);

	if (!state)
		return NULL;
	__drm_atomic_helper_crtc_duplicate_state(crtc, &state->base);
	state->screen = to_castport_crtc_state(crtc->state)->screen;
	return &state->base;
}

static void castport_crtc_destroy_state(struct drm_crtc *crtc, struct drm_crtc_state *state)
{
	__drm_atomic_helper_crtc_destroy_state(state);
	kfree(to_castport_crtc_state(state));
}

static void castport_crtc_reset(struct drm_crtc *crtc)
{
	struct castport_crtc_state *state = kzalloc(sizeof(*state), GFP_KERNEL);

	if (crtc->state)
		castport_crtc_destroy_state(crtc, crtc->state);
	__drm_atomic_helper_crtc_reset(crtc, state ? &state->base : NULL);
}

static const struct drm_crtc_funcs castport_crtc_funcs = {
	.set_config		= drm_atomic_helper_set_config,
	.page_flip		= drm_atomic_helper_page_flip,
	.reset			= castport_crtc_reset,
	.atomic_duplicate_state	= castport_crtc_duplicate_state,
	.atomic_destroy_state	= castport_crtc_destroy_state,
	DRM_CRTC_VBLANK_TIMER_FUNCS,
};

static const struct drm_crtc_helper_funcs castport_crtc_helpers = {
	.atomic_check	= castport_crtc_atomic_check,
	.atomic_enable	= drm_crtc_vblank_atomic_enable,
	.atomic_disable	= drm_crtc_vblank_atomic_disable,
};

/* The port sees only a commit's final state, so a modeset never looks like a power-off. */
static void show(struct castport_device *cdev, const struct castport_crtc_state *state)
{
	castport_port_show(&cdev->port, &state->screen, &state->commit);
	if (state->commit.modeset)
		castport_connector_update_divider(cdev);
}

/*
 * The flip event and the out-fence return the old buffers to their owner. The
 * reader can make them signal sooner by releasing its frame, but it cannot
 * delay them beyond the release timeout.
 */
static void complete_flip(struct castport_device *cdev, struct drm_crtc_state *crtc_state)
{
	u32 wait_ms = castport_port_flip_wait_ms(&cdev->port);
	struct drm_crtc *crtc = &cdev->crtc.base;

	if (wait_ms)
		wait_event_timeout(cdev->queues[CASTPORT_QUEUE_RELEASE],
				   !castport_port_flip_wait_ms(&cdev->port),
				   msecs_to_jiffies(wait_ms) + 1);
	castport_port_flip_done(&cdev->port);

	if (!crtc_state->event)
		return;

	spin_lock_irq(&cdev->drm.event_lock);
	if (crtc_state->active && !drm_crtc_vblank_get(crtc))
		drm_crtc_arm_vblank_event(crtc, crtc_state->event);
	else
		drm_crtc_send_vblank_event(crtc, crtc_state->event);
	crtc_state->event = NULL;
	spin_unlock_irq(&cdev->drm.event_lock);
}

/* The buffers' fences have signalled, so the reader gets them now, not at the next vblank. */
void castport_commit_tail(struct drm_atomic_commit *state)
{
	struct drm_device *drm = state->dev;
	struct castport_device *cdev = to_castport(drm);
	struct drm_crtc_state *crtc_state = drm_atomic_get_new_crtc_state(state, &cdev->crtc.base);

	drm_atomic_helper_commit_modeset_disables(drm, state);
	if (crtc_state)
		show(cdev, to_castport_crtc_state(crtc_state));
	drm_atomic_helper_commit_modeset_enables(drm, state);
	if (crtc_state)
		complete_flip(cdev, crtc_state);

	drm_atomic_helper_commit_hw_done(state);
	drm_atomic_helper_wait_for_flip_done(drm, state);
	drm_atomic_helper_cleanup_planes(drm, state);
}

int castport_crtc_init(struct castport_device *cdev)
{
	struct castport_crtc *ccrtc = &cdev->crtc;
	int ret;

	castport_vblank_timer_init(&ccrtc->base);

	ret = drmm_crtc_init_with_planes(&cdev->drm, &ccrtc->base,
					 &cdev->planes[CASTPORT_PLANE_PRIMARY],
					 &cdev->planes[CASTPORT_PLANE_CURSOR], &castport_crtc_funcs,
					 NULL);
	if (ret)
		return ret;
	drm_crtc_helper_add(&ccrtc->base, &castport_crtc_helpers);
	drm_crtc_enable_color_mgmt(&ccrtc->base, 0, true, CASTPORT_GAMMA_SIZE);
	return drm_mode_crtc_set_gamma_size(&ccrtc->base, CASTPORT_GAMMA_SIZE);
}

// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * On other cards, the firmware or the fbdev emulation has set a mode before the
 * first program starts. Players that only set a plane, such as GStreamer's
 * kmssink, rely on that. This card has neither, so the driver sets the mode when
 * a program opens the idle card. It adds no plane, and the screen stays black.
 */

#include <drm/drm_atomic.h>
#include <drm/drm_atomic_uapi.h>
#include <drm/drm_drv.h>
#include <drm/drm_modes.h>
#include <drm/drm_modeset_lock.h>
#include <drm/drm_print.h>

#include "castport_drv.h"

static bool get_preferred_mode(struct drm_connector *connector, struct drm_display_mode *preferred)
{
	struct drm_display_mode *mode;
	bool found = false;

	mutex_lock(&connector->dev->mode_config.mutex);
	list_for_each_entry(mode, &connector->modes, head) {
		if (mode->type & DRM_MODE_TYPE_PREFERRED) {
			drm_mode_init(preferred, mode);
			found = true;
			break;
		}
	}
	mutex_unlock(&connector->dev->mode_config.mutex);
	return found;
}

static int commit_mode(struct castport_device *cdev, struct drm_atomic_commit *state,
		       const struct drm_display_mode *mode)
{
	struct drm_connector_state *conn_state;
	struct drm_crtc_state *crtc_state;

	crtc_state = drm_atomic_get_crtc_state(state, &cdev->crtc.base);
	if (IS_ERR(crtc_state))
		return PTR_ERR(crtc_state);
	conn_state = drm_atomic_get_connector_state(state, &cdev->connector.base);
	if (IS_ERR(conn_state))
		return PTR_ERR(conn_state);

	/* Keep the mode that an earlier program left, unless this monitor lacks it. */
	if (crtc_state->active && conn_state->link_status == DRM_LINK_STATUS_GOOD)
		return 0;

	crtc_state->active = true;
	return drm_atomic_set_mode_for_crtc(crtc_state, mode) ?:
	       drm_atomic_set_crtc_for_connector(conn_state, &cdev->crtc.base) ?:
	       drm_atomic_commit(state);
}

static int set_mode(struct castport_device *cdev, const struct drm_display_mode *mode)
{
	struct drm_device *drm = &cdev->drm;
	struct drm_modeset_acquire_ctx ctx;
	struct drm_atomic_commit *state;
	int ret;

	DRM_MODESET_LOCK_ALL_BEGIN(drm, ctx, 0, ret);
	state = drm_atomic_commit_alloc(drm);
	if (state) {
		state->acquire_ctx = &ctx;
		ret = commit_mode(cdev, state, mode);
		drm_atomic_commit_put(state);
	} else {
		ret = -ENOMEM;
	}
	DRM_MODESET_LOCK_ALL_END(drm, ctx, ret);
	return ret;
}

/* DRM holds its master mutex here, so no other program can commit meanwhile. */
void castport_master_set(struct drm_device *drm, struct drm_file *file, bool from_open)
{
	struct castport_device *cdev = to_castport(drm);
	struct drm_display_mode mode;
	int ret;

	/* A desktop keeps the card open on another VT, and may have turned the monitor off. */
	if (!from_open || atomic_read(&drm->open_count) > 1)
		return;

	/* If the reader takes no overlay, those players work only by setting a mode themselves. */
	if (!castport_port_takes_overlay(&cdev->port) ||
	    !get_preferred_mode(&cdev->connector.base, &mode))
		return;

	ret = set_mode(cdev, &mode);
	if (ret)
		drm_dbg_kms(drm, "cannot set the first mode: %d\n", ret);
}

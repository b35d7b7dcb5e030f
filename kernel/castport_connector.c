// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The connector, or Miracast target. It presents the port's monitor to DRM. */

#include <drm/drm_atomic_state_helper.h>
#include <drm/drm_drv.h>
#include <drm/drm_edid.h>
#include <drm/drm_modes.h>
#include <drm/drm_modeset_helper_vtables.h>
#include <drm/drm_modeset_lock.h>
#include <drm/drm_probe_helper.h>
#include <drm/drm_property.h>

#include "castport_drv.h"

static const struct drm_prop_enum_list technologies[] = {
	{ CASTPORT_MONITOR_MIRACAST, "Miracast" },
};

static const struct drm_prop_enum_list monitor_types[] = {
	{ CASTPORT_MONITOR_OTHER, "Other" },
	{ CASTPORT_MONITOR_VGA, "VGA" },
	{ CASTPORT_MONITOR_SVIDEO, "S-Video" },
	{ CASTPORT_MONITOR_COMPOSITE, "Composite" },
	{ CASTPORT_MONITOR_COMPONENT, "Component" },
	{ CASTPORT_MONITOR_DVI, "DVI" },
	{ CASTPORT_MONITOR_HDMI, "HDMI" },
	{ CASTPORT_MONITOR_D_JPN, "D-Terminal" },
	{ CASTPORT_MONITOR_SDI, "SDI" },
	{ CASTPORT_MONITOR_DISPLAYPORT, "DisplayPort" },
	{ CASTPORT_MONITOR_UDI, "UDI" },
	{ CASTPORT_MONITOR_MIRACAST, "Miracast" },
};

static struct castport_connector *to_castport_connector(struct drm_connector *connector)
{
	return container_of(connector, struct castport_connector, base);
}

/*
 * These timings never drive a signal. htotal * vtotal is a multiple of 1000, so
 * that a pixel clock in kHz gives exactly the stream's rate.
 */
static struct drm_display_mode *create_mode(struct drm_device *drm,
					    const struct castport_mode *from)
{
	struct drm_display_mode *mode = drm_mode_create(drm);

	if (!mode)
		return NULL;

	mode->hdisplay = from->width;
	mode->hsync_start = from->width + 8;
	mode->hsync_end = from->width + 40;
	mode->htotal = roundup(from->width + 80, 40);
	mode->vdisplay = from->height;
	mode->vsync_start = from->height + 3;
	mode->vsync_end = from->height + 8;
	mode->vtotal = roundup(from->height + 14, 25);
	mode->clock = mode->htotal * mode->vtotal / 1000 * from->refresh_hz;
	mode->flags = DRM_MODE_FLAG_PHSYNC | DRM_MODE_FLAG_NVSYNC;
	mode->type = DRM_MODE_TYPE_DRIVER;
	drm_mode_set_name(mode);
	return mode;
}

static void publish_edid(struct castport_connector *conn)
{
	const struct edid *edid = (const struct edid *)conn->edid;
	struct drm_connector *connector = &conn->base;
	struct drm_device *drm = connector->dev;

	drm_connector_update_edid_property(connector, edid);

	/* The call above omits the blocks that only HDMI 2.1's block count includes. */
	if (conn->edid_size > (edid->extensions + 1) * EDID_LENGTH)
		drm_property_replace_global_blob(drm, &connector->edid_blob_ptr, conn->edid_size,
						 edid, &connector->base,
						 drm->mode_config.edid_property);
}

static int castport_connector_get_modes(struct drm_connector *connector)
{
	struct castport_connector *conn = to_castport_connector(connector);
	const struct castport_monitor *monitor = &conn->monitor;
	int count;

	/* The connector's status can be forced to connected while there is no monitor. */
	if (!monitor->connected)
		return 0;

	publish_edid(conn);
	for (count = 0; count < monitor->num_modes; count++) {
		struct drm_display_mode *mode = create_mode(connector->dev, &monitor->modes[count]);

		if (!mode)
			break;
		if (castport_mode_equal(&monitor->modes[count], &monitor->target))
			mode->type |= DRM_MODE_TYPE_PREFERRED;
		drm_mode_probed_add(connector, mode);
	}
	return count;
}

static enum drm_connector_status castport_connector_detect(struct drm_connector *connector,
							   bool force)
{
	return to_castport_connector(connector)->monitor.connected ?
	       connector_status_connected : connector_status_disconnected;
}

static const struct drm_connector_funcs castport_connector_funcs = {
	.detect			= castport_connector_detect,
	.fill_modes		= drm_helper_probe_single_connector_modes,
	.reset			= drm_atomic_helper_connector_reset,
	.atomic_duplicate_state	= drm_atomic_helper_connector_duplicate_state,
	.atomic_destroy_state	= drm_atomic_helper_connector_destroy_state,
};

static const struct drm_connector_helper_funcs castport_connector_helpers = {
	.get_modes = castport_connector_get_modes,
};

void castport_connector_update_divider(struct castport_device *cdev)
{
	struct castport_connector *conn = &cdev->connector;

	spin_lock(&conn->divider_lock);
	drm_object_property_set_value(&conn->base.base, conn->vsync_divider,
				      castport_port_divider(&cdev->port));
	spin_unlock(&conn->divider_lock);
}

/* A client that is not DRM master cannot trigger a probe, so the driver probes for it. */
static void probe_locked(struct castport_device *cdev)
{
	struct castport_connector *conn = &cdev->connector;

	lockdep_assert_held(&cdev->mutexes[CASTPORT_MUTEX_CONTROL]);
	lockdep_assert_held(&cdev->drm.mode_config.mutex);

	conn->monitor = cdev->port.monitor;
	drm_object_property_set_value(&conn->base.base, conn->monitor_type, conn->monitor.type);
	conn->base.funcs->fill_modes(&conn->base, CASTPORT_MAX_SIDE, CASTPORT_MAX_SIDE);
}

static void update_link_status(struct castport_device *cdev)
{
	const struct castport_monitor *monitor = &cdev->port.monitor;
	struct drm_connector *connector = &cdev->connector.base;
	struct drm_device *drm = &cdev->drm;
	struct drm_modeset_acquire_ctx ctx;
	struct castport_mode mode;
	bool gone;
	int ret;

	DRM_MODESET_LOCK_ALL_BEGIN(drm, ctx, 0, ret);
	mode = castport_mode_from_drm(&cdev->crtc.base.state->mode);
	gone = connector->state->crtc &&
	       !castport_mode_find(monitor->modes, monitor->num_modes, &mode);
	connector->state->link_status = gone ? DRM_LINK_STATUS_BAD : DRM_LINK_STATUS_GOOD;
	DRM_MODESET_LOCK_ALL_END(drm, ctx, ret);
}

void castport_connector_hotplug(struct castport_port *port, const u8 *edid, u32 edid_size)
{
	struct castport_device *cdev = port_to_castport(port);
	struct castport_connector *conn = &cdev->connector;

	mutex_lock(&cdev->drm.mode_config.mutex);
	conn->edid_size = edid_size;
	if (edid)
		memcpy(conn->edid, edid, edid_size);
	probe_locked(cdev);
	mutex_unlock(&cdev->drm.mode_config.mutex);

	update_link_status(cdev);
	castport_connector_update_divider(cdev);

	atomic_inc(&conn->uevents_pending);
	schedule_work(&conn->uevent_work);
}

/* This sends no uevent, because the change results from a client's own modeset. */
void castport_connector_target_changed(struct castport_port *port)
{
	struct castport_device *cdev = port_to_castport(port);

	mutex_lock(&cdev->drm.mode_config.mutex);
	probe_locked(cdev);
	mutex_unlock(&cdev->drm.mode_config.mutex);
}

static void send_uevents(struct work_struct *work)
{
	struct castport_connector *conn = container_of(work, typeof(*conn), uevent_work);

	while (atomic_add_unless(&conn->uevents_pending, -1, 0))
		drm_kms_helper_connector_hotplug_event(&conn->base);
}

static int attach_properties(struct drm_device *drm, struct castport_connector *conn)
{
	const u32 flags = DRM_MODE_PROP_IMMUTABLE;
	struct drm_mode_object *object = &conn->base.base;
	struct drm_property *technology;

	technology = drm_property_create_enum(drm, flags, CASTPORT_PROP_TECHNOLOGY, technologies,
					      ARRAY_SIZE(technologies));
	conn->monitor_type = drm_property_create_enum(drm, flags, CASTPORT_PROP_MONITOR_TYPE,
						      monitor_types, ARRAY_SIZE(monitor_types));
	conn->vsync_divider = drm_property_create_range(drm, flags, CASTPORT_PROP_VSYNC_DIVIDER, 0,
							CASTPORT_MAX_VSYNC_DIVIDER);
	if (!technology || !conn->monitor_type || !conn->vsync_divider)
		return -ENOMEM;

	drm_object_attach_property(object, technology, CASTPORT_MONITOR_MIRACAST);
	drm_object_attach_property(object, conn->monitor_type, CASTPORT_MONITOR_MIRACAST);
	drm_object_attach_property(object, conn->vsync_divider, 0);

	/* DRM does not attach the EDID property to a virtual connector. */
	drm_connector_attach_edid_property(&conn->base);

	return drm_connector_attach_scaling_mode_property(&conn->base,
							  BIT(DRM_MODE_SCALE_NONE) |
							  BIT(DRM_MODE_SCALE_FULLSCREEN) |
							  BIT(DRM_MODE_SCALE_CENTER) |
							  BIT(DRM_MODE_SCALE_ASPECT));
}

int castport_connector_init(struct castport_device *cdev)
{
	struct castport_connector *conn = &cdev->connector;
	struct drm_device *drm = &cdev->drm;
	int ret;

	spin_lock_init(&conn->divider_lock);
	INIT_WORK(&conn->uevent_work, send_uevents);

	ret = drmm_encoder_init(drm, &conn->encoder, NULL, DRM_MODE_ENCODER_VIRTUAL, NULL);
	if (ret)
		return ret;
	conn->encoder.possible_crtcs = drm_crtc_mask(&cdev->crtc.base);

	ret = drmm_connector_init(drm, &conn->base, &castport_connector_funcs,
				  DRM_MODE_CONNECTOR_VIRTUAL, NULL);
	if (ret)
		return ret;
	drm_connector_helper_add(&conn->base, &castport_connector_helpers);
	conn->base.polled = DRM_CONNECTOR_POLL_HPD;
	conn->base.status = connector_status_disconnected;

	return attach_properties(drm, conn) ?:
	       drm_connector_attach_encoder(&conn->base, &conn->encoder);
}

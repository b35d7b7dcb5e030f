/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
#ifndef CASTPORT_DRV_H
#define CASTPORT_DRV_H

#include <linux/miscdevice.h>
#include <linux/mutex.h>
#include <linux/spinlock.h>
#include <linux/wait.h>
#include <linux/workqueue.h>

#include <drm/drm_connector.h>
#include <drm/drm_crtc.h>
#include <drm/drm_device.h>
#include <drm/drm_encoder.h>
#include <drm/drm_plane.h>
#include <drm/drm_writeback.h>

#include "castport_compat.h"
#include "castport_miniport.h"
#include "core/port.h"

#define CASTPORT_MAX_DEVICES	8

/* The maximum width and height of a framebuffer, which may span several monitors. */
#define CASTPORT_MAX_SIDE	16384

struct drm_minor;

/**
 * struct castport_crtc - the CRTC, with a timer for its vblanks
 * @base: the DRM object
 * @vblank: the timer, where DRM does not provide one
 */
struct castport_crtc {
	struct drm_crtc base;
	struct castport_vblank_timer vblank;
};

/**
 * struct castport_crtc_state - the CRTC's state, with the scanout state of its planes
 * @base: the DRM state
 * @screen: what is shown; the planes' states keep its buffers alive
 * @commit: the parts of @screen that this state's commit sets
 *
 * A cursor move changes the cursor plane in the current state's @screen, under the
 * CRTC's lock. That state's commit may still be running, but then @commit does
 * not name the cursor plane, and so the commit does not read it.
 */
struct castport_crtc_state {
	struct drm_crtc_state base;
	struct castport_screen screen;
	struct castport_commit commit;
};

/**
 * struct castport_connector - the Miracast target
 * @base: the DRM object
 * @encoder: the connector's encoder
 * @monitor_type: the "monitor type" property
 * @vsync_divider: the "vsync divider" property
 * @divider_lock: makes reading the divider and setting the property one step
 * @uevent_work: sends the uevents
 * @uevents_pending: uevents still to send, one for each arrival and departure
 * @monitor: a copy of the port's monitor for probing; guarded by &drm_mode_config.mutex
 * @edid_size: bytes in @edid; guarded by &drm_mode_config.mutex
 * @edid: the monitor's EDID; guarded by &drm_mode_config.mutex
 */
struct castport_connector {
	struct drm_connector base;
	struct drm_encoder encoder;
	struct drm_property *monitor_type;
	struct drm_property *vsync_divider;
	spinlock_t divider_lock; /* see above */
	struct work_struct uevent_work;
	atomic_t uevents_pending;
	struct castport_monitor monitor;
	u32 edid_size;
	u8 edid[CASTPORT_MAX_EDID_SIZE];
};

/**
 * struct castport_miniport - a miniport as it was registered
 * @ops: the operations, or NULL if no miniport is registered
 * @data: passed to @ops
 * @caps: the result of query_caps
 */
struct castport_miniport {
	const struct castport_miniport_ops *ops;
	void *data;
	struct castport_miniport_caps caps;
};

/**
 * struct castport_device - a card and its control node
 * @drm: the card; an open control node holds a reference
 * @planes: indexed by CASTPORT_PLANE_*
 * @crtc: the CRTC
 * @connector: the target
 * @writeback: the writeback connector, if the module parameter enables it
 * @captures: writeback jobs that are prepared and not yet cleaned up
 * @port: the core's state for the device
 * @lock: the port's lock
 * @mutexes: the port's mutexes
 * @queues: the port's queues
 * @index: N in /dev/castportN
 * @node: the control node
 * @node_name: the control node's name
 */
struct castport_device {
	struct drm_device drm;
	struct drm_plane planes[CASTPORT_MAX_PLANES];
	struct castport_crtc crtc;
	struct castport_connector connector;
	struct drm_writeback_connector writeback;
	atomic_t captures;

	struct castport_port port;
	spinlock_t lock; /* see core/port.h for what these guard */
	struct mutex mutexes[CASTPORT_MUTEX_COUNT];
	wait_queue_head_t queues[CASTPORT_QUEUE_COUNT];

	unsigned int index;
	struct miscdevice node;
	char node_name[16];
};

/**
 * struct castport_file - the open control node
 * @file: the VFS file
 * @miniport: the miniport that was registered when the node was opened, or the default
 * @miniport_priv: from the miniport's create_context
 * @ctx: the core's state for the session
 */
struct castport_file {
	struct file *file;
	struct castport_miniport miniport;
	void *miniport_priv;
	struct castport_context ctx;
};

static inline struct castport_device *to_castport(struct drm_device *drm)
{
	return container_of(drm, struct castport_device, drm);
}

static inline struct castport_device *port_to_castport(struct castport_port *port)
{
	return container_of(port, struct castport_device, port);
}

static inline struct castport_crtc_state *to_castport_crtc_state(struct drm_crtc_state *state)
{
	return container_of(state, struct castport_crtc_state, base);
}

static inline struct castport_file *to_castport_file(struct castport_context *ctx)
{
	return container_of(ctx, struct castport_file, ctx);
}

/* castport_connector.c */
int castport_connector_init(struct castport_device *cdev);
void castport_connector_hotplug(struct castport_port *port, const u8 *edid, u32 edid_size);
void castport_connector_target_changed(struct castport_port *port);
void castport_connector_update_divider(struct castport_device *cdev);

/* castport_control.c */
int castport_control_register(struct castport_device *cdev);
void castport_control_unregister(struct castport_device *cdev);

/* castport_crtc.c */
int castport_crtc_init(struct castport_device *cdev);
struct castport_mode castport_mode_from_drm(const struct drm_display_mode *mode);
void castport_commit_tail(struct drm_atomic_commit *state);

/* castport_debugfs.c */
void castport_debugfs_init(struct drm_minor *minor);

/* castport_gem.c */
struct drm_gem_object *castport_gem_create_object(struct drm_device *drm, size_t size);
int castport_dumb_create(struct drm_file *file, struct drm_device *drm,
			 struct drm_mode_create_dumb *args);
int castport_dumb_map_offset(struct drm_file *file, struct drm_device *drm, u32 handle,
			     u64 *offset);
struct drm_framebuffer *castport_fb_create(struct drm_device *drm, struct drm_file *file,
					   CASTPORT_FB_FORMAT_INFO
					   const struct drm_mode_fb_cmd2 *cmd);
u64 castport_gem_buffer_id(struct drm_gem_object *obj);
void castport_gem_sync_for_cpu(struct drm_gem_object *obj);
struct dma_buf *castport_fb_export(struct drm_framebuffer *fb, unsigned int component);

/* castport_plane.c */
int castport_planes_init(struct castport_device *cdev);

/* castport_port.c */
void castport_port_setup(struct castport_device *cdev, const struct castport_info *limits);

/* castport_slot.c */
int castport_slot_add_device(struct castport_device *cdev);
void castport_slot_remove_device(struct castport_device *cdev);
int castport_slot_open(struct castport_device *cdev, struct castport_file *cfile,
		       struct castport_info *info);
int castport_slot_set_miniport(unsigned int index, const struct castport_miniport *miniport);
void castport_slot_clear_miniport(unsigned int index);

/* castport_startup.c */
void castport_master_set(struct drm_device *drm, struct drm_file *file, bool from_open);

/* castport_trace.c */
void castport_trace(struct castport_port *port, const struct castport_statistic *statistic);

/* castport_writeback.c */
int castport_writeback_init(struct castport_device *cdev);
int castport_writeback_check(struct drm_atomic_commit *state,
			     const struct castport_crtc_state *crtc_state);

#endif

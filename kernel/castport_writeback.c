// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * A writeback connector, which captures what the CRTC shows independently of the
 * port. It copies and rotates, but composes nothing.
 */

#include <linux/dma-direction.h>
#include <linux/iosys-map.h>
#include <linux/sched.h>
#include <linux/slab.h>
#include <linux/wait_bit.h>

#include <drm/drm_atomic.h>
#include <drm/drm_atomic_state_helper.h>
#include <drm/drm_edid.h>
#include <drm/drm_fourcc.h>
#include <drm/drm_framebuffer.h>
#include <drm/drm_gem_framebuffer_helper.h>
#include <drm/drm_managed.h>
#include <drm/drm_modeset_helper_vtables.h>
#include <drm/drm_probe_helper.h>
#include <drm/drm_rect.h>

#include "castport_drv.h"

static const u32 formats[] = { DRM_FORMAT_XRGB8888 };

/**
 * struct castport_capture - the buffer mappings of a prepared writeback job
 * @source: the plane's framebuffer, with a reference, or NULL
 * @from: the mapping of @source
 * @to: the mapping of the job's framebuffer
 * @written: the CPU's access to the job's framebuffer has ended
 *
 * The buffers are mapped in advance because mapping may allocate memory, and the
 * job's fence must not wait for an allocation.
 */
struct castport_capture {
	struct drm_framebuffer *source;
	struct iosys_map from[DRM_FORMAT_MAX_PLANES];
	struct iosys_map to[DRM_FORMAT_MAX_PLANES];
	bool written;
};

static int castport_writeback_get_modes(struct drm_connector *connector)
{
	const struct castport_info *limits = &to_castport(connector->dev)->port.limits;

	return drm_add_modes_noedid(connector, limits->max_width, limits->max_height);
}

/* Whether the screen is black, or is one plane that a reader without abilities could take. */
static bool can_capture(const struct castport_screen *screen, const struct castport_mode *mode)
{
	static const struct castport_abilities none;

	for (unsigned int type = 0; type < CASTPORT_MAX_PLANES; type++) {
		const struct castport_scanout *scanout = &screen->planes[type];

		if (scanout->buffer && !castport_plane_within(&scanout->plane, mode, &none))
			return false;
	}
	return !screen->color.flags;
}

/* The CRTC's check calls this, because the connector's own would run before the planes' checks. */
int castport_writeback_check(struct drm_atomic_commit *state,
			     const struct castport_crtc_state *crtc_state)
{
	struct castport_mode mode = castport_mode_from_drm(&crtc_state->base.mode);
	struct drm_connector_state *conn_state;
	struct drm_connector *connector;
	int i;

	for_each_new_connector_in_state(state, connector, conn_state, i) {
		struct drm_writeback_job *job = conn_state->writeback_job;

		if (!job || !job->fb)
			continue;
		if (job->fb->format->format != formats[0] || job->fb->width != mode.width ||
		    job->fb->height != mode.height || !can_capture(&crtc_state->screen, &mode))
			return -EINVAL;

		/* No reference is needed yet: the job is prepared under the CRTC's lock. */
		job->priv = crtc_state->screen.planes[CASTPORT_PLANE_PRIMARY].buffer;
	}
	return 0;
}

static int castport_writeback_prepare_job(struct drm_writeback_connector *connector,
					  struct drm_writeback_job *job)
{
	struct drm_framebuffer *source = job->priv;
	struct castport_capture *capture;
	int ret;

	if (!job->fb)
		return 0;

	capture = kzalloc(sizeof(*capture), GFP_KERNEL);
	if (!capture)
		return -ENOMEM;

	/* This waits for the buffer's fences. Later they may include the job's own fence. */
	ret = drm_gem_fb_begin_cpu_access(job->fb, DMA_TO_DEVICE);
	if (ret)
		goto err_free;

	ret = drm_gem_fb_vmap(job->fb, capture->to, NULL);
	if (ret)
		goto err_end_access;

	if (source) {
		ret = drm_gem_fb_vmap(source, capture->from, NULL);
		if (ret)
			goto err_unmap;
		drm_framebuffer_get(source);
	}
	capture->source = source;
	job->priv = capture;
	atomic_inc(&to_castport(connector->base.dev)->captures);
	return 0;

err_unmap:
	drm_gem_fb_vunmap(job->fb, capture->to);
err_end_access:
	drm_gem_fb_end_cpu_access(job->fb, DMA_TO_DEVICE);
err_free:
	kfree(capture);
	return ret;
}

static void castport_writeback_cleanup_job(struct drm_writeback_connector *connector,
					   struct drm_writeback_job *job)
{
	atomic_t *captures = &to_castport(connector->base.dev)->captures;
	struct castport_capture *capture = job->priv;

	if (!job->fb)
		return;

	if (capture->source) {
		drm_gem_fb_vunmap(capture->source, capture->from);
		drm_framebuffer_put(capture->source);
	}
	drm_gem_fb_vunmap(job->fb, capture->to);
	if (!capture->written)
		drm_gem_fb_end_cpu_access(job->fb, DMA_TO_DEVICE);
	kfree(capture);

	/* DRM would drop this reference after we return, when the device may be gone. */
	drm_framebuffer_put(job->fb);
	job->fb = NULL;
	if (atomic_dec_and_test(captures))
		wake_up_var(captures);
}

/* DRM cleans a finished job up from a work item, which holds no reference to the device. */
static void wait_for_captures(struct drm_device *drm, void *unused)
{
	atomic_t *captures = &to_castport(drm)->captures;

	wait_var_event(captures, !atomic_read(captures));
}

/* Returns the byte offset in the buffer of the CRTC's pixel (x, y). */
static long source_offset(const struct castport_layout *layout, int x, int y)
{
	struct drm_rect pixel;

	drm_rect_init(&pixel, x, y, 1, 1);
	drm_rect_rotate_inv(&pixel, layout->width, layout->height, layout->rotation);
	return layout->offset + (long)pixel.y1 * layout->stride + pixel.x1 * (long)sizeof(u32);
}

/* Without @from, the picture is black. */
static void copy_picture(const struct drm_framebuffer *fb, struct iosys_map *to,
			 const struct castport_layout *layout, const struct iosys_map *from)
{
	long step = source_offset(layout, 1, 0) - source_offset(layout, 0, 0);

	for (unsigned int y = 0; y < fb->height; y++) {
		size_t row = fb->offsets[0] + (size_t)y * fb->pitches[0];
		long offset = source_offset(layout, 0, y);

		for (unsigned int x = 0; x < fb->width; x++, offset += step) {
			u32 pixel = from ? iosys_map_rd(from, offset, u32) : 0;

			iosys_map_wr(to, row + x * sizeof(u32), u32, pixel);
		}
		cond_resched();
	}
}

static int capture_screen(const struct castport_screen *screen, struct drm_writeback_job *job)
{
	const struct castport_plane *primary = &screen->planes[CASTPORT_PLANE_PRIMARY].plane;
	struct castport_layout layout = castport_plane_layout(primary);
	struct castport_capture *capture = job->priv;
	struct drm_framebuffer *source = capture->source;
	int ret = 0;

	if (!source) {
		copy_picture(job->fb, capture->to, &layout, NULL);
	} else {
		ret = drm_gem_fb_begin_cpu_access(source, DMA_FROM_DEVICE);
		if (!ret) {
			castport_gem_sync_for_cpu(source->obj[0]);
			copy_picture(job->fb, capture->to, &layout, capture->from);
			drm_gem_fb_end_cpu_access(source, DMA_FROM_DEVICE);
		}
	}
	drm_gem_fb_end_cpu_access(job->fb, DMA_TO_DEVICE);
	capture->written = true;
	return ret;
}

/* This runs before the commit waits for the reader, so the reader cannot delay the fence. */
static void castport_writeback_atomic_commit(struct drm_connector *connector,
					     struct drm_atomic_commit *state)
{
	struct drm_connector_state *new = drm_atomic_get_new_connector_state(state, connector);
	struct castport_device *cdev = to_castport(connector->dev);
	struct drm_crtc_state *crtc_state = drm_atomic_get_new_crtc_state(state, new->crtc);
	int status = capture_screen(&to_castport_crtc_state(crtc_state)->screen,
				    new->writeback_job);

	drm_writeback_queue_job(&cdev->writeback, new);
	drm_writeback_signal_completion(&cdev->writeback, status);
}

static const struct drm_connector_funcs castport_writeback_funcs = {
	.fill_modes		= drm_helper_probe_single_connector_modes,
	.destroy		= drm_connector_cleanup,
	.reset			= drm_atomic_helper_connector_reset,
	.atomic_duplicate_state	= drm_atomic_helper_connector_duplicate_state,
	.atomic_destroy_state	= drm_atomic_helper_connector_destroy_state,
};

static const struct drm_connector_helper_funcs castport_writeback_helpers = {
	.get_modes		= castport_writeback_get_modes,
	.prepare_writeback_job	= castport_writeback_prepare_job,
	.cleanup_writeback_job	= castport_writeback_cleanup_job,
	.atomic_commit		= castport_writeback_atomic_commit,
};

int castport_writeback_init(struct castport_device *cdev)
{
	struct drm_writeback_connector *writeback = &cdev->writeback;
	struct drm_encoder *target = &cdev->connector.encoder;
	int ret;

	ret = drm_writeback_connector_init(&cdev->drm, writeback, &castport_writeback_funcs, NULL,
					   formats, ARRAY_SIZE(formats),
					   drm_crtc_mask(&cdev->crtc.base));
	if (ret)
		return ret;
	drm_connector_helper_add(&writeback->base, &castport_writeback_helpers);

	target->possible_clones = drm_encoder_mask(target) | drm_encoder_mask(&writeback->encoder);
	writeback->encoder.possible_clones = target->possible_clones;
	return drmm_add_action(&cdev->drm, wait_for_captures, NULL);
}

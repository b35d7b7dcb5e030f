// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Shows the port's state in debugfs, as dri/N/castport. */

#include <linux/seq_file.h>
#include <linux/string_helpers.h>

#include <drm/drm_debugfs.h>
#include <drm/drm_file.h>

#include "castport_drv.h"

static const char * const state_names[] = {
	[CASTPORT_STATE_STOPPED]	= "stopped",
	[CASTPORT_STATE_START_PENDING]	= "start-pending",
	[CASTPORT_STATE_STARTED]	= "started",
	[CASTPORT_STATE_STOP_PENDING]	= "stop-pending",
};

static void show_mode(struct seq_file *m, const char *name, const struct castport_mode *mode)
{
	if (mode->width)
		seq_printf(m, "%s: %ux%u@%u\n", name, mode->width, mode->height, mode->refresh_hz);
	else
		seq_printf(m, "%s: none\n", name);
}

static void show_buffer(struct seq_file *m, const char *name, const struct castport_scanout *shown)
{
	seq_printf(m, "%s: %llu\n", name, shown->buffer ? shown->plane.components[0].buffer_id : 0);
}

static void show_context(struct seq_file *m, const struct castport_context *ctx)
{
	seq_printf(m, "state: %s\n", state_names[ctx->state]);
	seq_printf(m, "last frame: %llu%s\n", ctx->frames.last,
		   ctx->frames.waiting ? " (waiting)" : "");
	seq_printf(m, "held frame: %llu%s\n", ctx->frames.held,
		   ctx->frames.held && ctx->frames.held_stale ? " (stale)" : "");
	seq_printf(m, "chunks: %u of %u%s\n", ctx->chunks.count, ctx->info.chunk_queue_depth,
		   ctx->chunks.reset ? " (reset)" : "");
	seq_printf(m, "messages: %u\n", ctx->messages.count);
	seq_printf(m, "log: %llu unread, %u lost\n", ctx->log.next - ctx->log.first, ctx->log.lost);
}

static int castport_debugfs_show(struct seq_file *m, void *unused)
{
	struct drm_info_node *node = m->private;
	struct castport_device *cdev = to_castport(node->minor->dev);
	const struct castport_port *port = &cdev->port;
	const struct castport_monitor *monitor = &port->monitor;

	spin_lock_irq(&cdev->lock);
	seq_printf(m, "context: %s\n", str_yes_no(port->context));
	if (port->context)
		show_context(m, port->context);
	seq_printf(m, "connected: %s\n", str_yes_no(monitor->connected));
	seq_printf(m, "monitor type: %d\n", monitor->type);
	seq_printf(m, "EDID supplied: %s\n",
		   str_yes_no(monitor->flags & CASTPORT_MONITOR_FLAG_EDID_SUPPLIED));
	seq_printf(m, "modes: %u\n", monitor->num_modes);
	show_mode(m, "target", &monitor->target);
	show_mode(m, "active mode", &port->screen.mode);
	show_buffer(m, "buffer", &port->screen.planes[CASTPORT_PLANE_PRIMARY]);
	show_buffer(m, "overlay buffer", &port->screen.planes[CASTPORT_PLANE_OVERLAY]);
	show_buffer(m, "cursor buffer", &port->screen.planes[CASTPORT_PLANE_CURSOR]);
	spin_unlock_irq(&cdev->lock);
	return 0;
}

static const struct drm_info_list castport_debugfs_files[] = {
	{ .name = "castport", .show = castport_debugfs_show },
};

void castport_debugfs_init(struct drm_minor *minor)
{
	drm_debugfs_create_files(castport_debugfs_files, ARRAY_SIZE(castport_debugfs_files),
				 minor->debugfs_root, minor);
}

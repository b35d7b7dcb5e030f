// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The monitor behind the sink: its arrival, its modes and its departure. */

#include "internal.h"

#define EDID_BLOCK_SIZE		128
#define EDID_VERSION		18
#define EDID_EXTENSIONS		126

/* Desktops treat rates of up to 60.6 Hz as 60 Hz. */
#define DESKTOP_REFRESH_HZ	61

/* Copies of the caller's arrays, which are too large for the kernel's stack. */
struct monitor_lists {
	struct castport_mode modes[CASTPORT_MAX_MODES];
	struct castport_timing timings[CASTPORT_MAX_TIMINGS];
	__u8 edid[];
};

static bool edid_valid(const __u8 *edid, __u32 size)
{
	static const __u8 header[] = { 0x00, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0x00 };
	__u8 sum = 0;

	/* There may be more blocks than the base block says, because HDMI 2.1 has its own count. */
	if (!size || edid[EDID_VERSION] != 1 || size / EDID_BLOCK_SIZE <= edid[EDID_EXTENSIONS])
		return false;

	for (__u32 i = 0; i < size; i++) {
		if (i < sizeof(header) && edid[i] != header[i])
			return false;
		sum += edid[i];
		if ((i + 1) % EDID_BLOCK_SIZE == 0 && sum)
			return false;
	}
	return true;
}

static bool monitor_type_valid(__s32 type)
{
	switch (type) {
	case CASTPORT_MONITOR_OTHER:
	case CASTPORT_MONITOR_VGA:
	case CASTPORT_MONITOR_SVIDEO:
	case CASTPORT_MONITOR_COMPOSITE:
	case CASTPORT_MONITOR_COMPONENT:
	case CASTPORT_MONITOR_DVI:
	case CASTPORT_MONITOR_HDMI:
	case CASTPORT_MONITOR_D_JPN:
	case CASTPORT_MONITOR_SDI:
	case CASTPORT_MONITOR_DISPLAYPORT:
	case CASTPORT_MONITOR_UDI:
	case CASTPORT_MONITOR_MIRACAST:
		return true;
	default:
		return false;
	}
}

static const struct castport_mode *find_mode(const struct castport_monitor *monitor,
					     const struct castport_mode *mode)
{
	return castport_mode_find(monitor->modes, monitor->num_modes, mode);
}

/*
 * Desktops add their own modes to a connector that can scale. Those modes are
 * no larger than the connector's largest, and run at about 60 Hz whatever rates
 * the connector lists. They are accepted, and the reader scales them.
 *
 * With no monitor, any mode within the device's limits is accepted. Otherwise
 * commits would fail for a compositor that has not yet seen the monitor leave.
 */
bool castport_port_accepts(struct castport_port *port, const struct castport_mode *mode)
{
	const struct castport_monitor *monitor = &port->monitor;
	struct castport_info limits = port->limits;
	unsigned long flags = castport_lock(port);

	if (monitor->connected) {
		limits.max_width = 0;
		limits.max_height = 0;
	}
	for (__u32 i = 0; i < monitor->num_modes; i++) {
		if (monitor->modes[i].width > limits.max_width)
			limits.max_width = monitor->modes[i].width;
		if (monitor->modes[i].height > limits.max_height)
			limits.max_height = monitor->modes[i].height;
	}
	castport_unlock(port, flags);

	if (limits.max_refresh_hz < DESKTOP_REFRESH_HZ)
		limits.max_refresh_hz = DESKTOP_REFRESH_HZ;
	return castport_mode_within(mode, &limits);
}

/* The vsync divider of the active mode, or 0 if the monitor has no such mode. */
__u32 castport_port_divider(struct castport_port *port)
{
	unsigned long flags = castport_lock(port);
	const struct castport_mode *mode = find_mode(&port->monitor, &port->screen.mode);
	__u32 divider = mode ? mode->vsync_divider : 0;

	castport_unlock(port, flags);
	return divider;
}

/* Returns the number of modes that fit, or an error. */
static int read_and_fit(struct castport_port *port, const struct castport_mode_list *list,
			struct monitor_lists *into)
{
	if (list->num_modes > CASTPORT_MAX_MODES || list->num_timings > CASTPORT_MAX_TIMINGS)
		return -EINVAL;

	if (port->ops->copy_in(into->modes, list->modes_ptr,
			       list->num_modes * sizeof(*into->modes)) ||
	    port->ops->copy_in(into->timings, list->timings_ptr,
			       list->num_timings * sizeof(*into->timings)))
		return -EFAULT;

	return castport_modes_fit(into->modes, list->num_modes, into->timings, list->num_timings,
				  &port->limits);
}

int castport_ioctl_fit_modes(struct castport_context *ctx, struct castport_mode_list *args)
{
	const struct castport_port_ops *ops = ctx->port->ops;
	struct monitor_lists *fitted = ops->alloc(sizeof(*fitted));
	int ret;

	if (!fitted)
		return -ENOMEM;

	ret = read_and_fit(ctx->port, args, fitted);
	if (ret >= 0) {
		args->num_modes = ret;
		ret = ops->copy_out(args->modes_ptr, fitted->modes, ret * sizeof(*fitted->modes));
	}
	ops->free(fitted);
	return ret;
}

int castport_ioctl_get_modes(struct castport_context *ctx, struct castport_mode_list *args)
{
	struct castport_port *port = ctx->port;
	struct castport_monitor *monitor;
	unsigned long flags;
	int ret = -EMSGSIZE;

	if (args->num_modes > CASTPORT_MAX_MODES || args->num_timings || args->timings_ptr)
		return -EINVAL;

	monitor = port->ops->alloc(sizeof(*monitor));
	if (!monitor)
		return -ENOMEM;

	flags = castport_lock(port);
	*monitor = port->monitor;
	castport_unlock(port, flags);

	if (monitor->num_modes <= args->num_modes)
		ret = port->ops->copy_out(args->modes_ptr, monitor->modes,
					  monitor->num_modes * sizeof(*monitor->modes));
	args->num_modes = monitor->num_modes;
	port->ops->free(monitor);
	return ret;
}

/* The caller holds the control mutex. */
static int plug(struct castport_context *ctx, const struct castport_arrive *args,
		const struct monitor_lists *lists, __u32 num_modes)
{
	struct castport_port *port = ctx->port;
	struct castport_monitor *monitor = &port->monitor;
	unsigned long flags;

	if (ctx->state != CASTPORT_STATE_STARTED)
		return -ENOTCONN;
	if (monitor->connected != !!(args->flags & CASTPORT_ARRIVE_UPDATE))
		return monitor->connected ? -EISCONN : -ENOTCONN;

	flags = castport_lock(port);
	monitor->connected = true;
	monitor->type = args->monitor_type;
	monitor->flags = args->flags & ~CASTPORT_ARRIVE_UPDATE;
	monitor->num_modes = num_modes;
	for (__u32 i = 0; i < num_modes; i++)
		monitor->modes[i] = lists->modes[i];
	monitor->target = *find_mode(monitor, &args->target);
	/* A mode that was requested earlier may no longer be in the list. */
	ctx->messages.mode = (struct castport_mode){};
	ctx->messages.mode_pending = false;
	castport_log_code_locked(ctx, CASTPORT_STAT_HOTPLUG, 1, monitor->type);
	castport_unlock(port, flags);

	port->ops->hotplug(port, lists->edid, args->edid_size);
	return 0;
}

static int arrive(struct castport_context *ctx, const struct castport_arrive *args,
		  struct monitor_lists *lists)
{
	int num_modes = read_and_fit(ctx->port, &args->list, lists);
	int ret;

	if (num_modes < 0)
		return num_modes;
	if (!castport_mode_find(lists->modes, num_modes, &args->target))
		return -EINVAL;
	if (ctx->port->ops->copy_in(lists->edid, args->edid_ptr, args->edid_size))
		return -EFAULT;
	if (!edid_valid(lists->edid, args->edid_size))
		return -EBADMSG;

	ret = castport_control_begin(ctx);
	if (ret)
		return ret;
	ret = plug(ctx, args, lists, num_modes);
	castport_control_end(ctx);
	return ret;
}

int castport_ioctl_arrive(struct castport_context *ctx, const struct castport_arrive *args)
{
	struct monitor_lists *lists;
	int ret;

	if (args->pad ||
	    args->flags & ~(CASTPORT_MONITOR_FLAG_EDID_SUPPLIED | CASTPORT_ARRIVE_UPDATE) ||
	    !monitor_type_valid(args->monitor_type) ||
	    args->edid_size > CASTPORT_MAX_EDID_SIZE || args->edid_size % EDID_BLOCK_SIZE)
		return -EINVAL;

	lists = ctx->port->ops->alloc(sizeof(*lists) + args->edid_size);
	if (!lists)
		return -ENOMEM;
	ret = arrive(ctx, args, lists);
	ctx->port->ops->free(lists);
	return ret;
}

/* The caller holds the control mutex. Returns whether there was a monitor. */
bool castport_monitor_unplug(struct castport_context *ctx)
{
	struct castport_port *port = ctx->port;
	struct castport_monitor *monitor = &port->monitor;
	unsigned long flags;

	if (!monitor->connected)
		return false;

	flags = castport_lock(port);
	monitor->connected = false;
	monitor->flags = 0;
	monitor->num_modes = 0;
	monitor->target = (struct castport_mode){};
	ctx->messages.mode = monitor->target;
	ctx->messages.mode_pending = false;
	castport_log_code_locked(ctx, CASTPORT_STAT_HOTPLUG, 0, monitor->type);
	castport_unlock(port, flags);

	port->ops->hotplug(port, NULL, 0);
	return true;
}

int castport_ioctl_depart(struct castport_context *ctx)
{
	int ret = castport_control_begin(ctx);

	if (ret)
		return ret;
	ret = castport_monitor_unplug(ctx) ? 0 : -ENOTCONN;
	castport_control_end(ctx);
	return ret;
}

/* The caller holds the control mutex. */
static int set_target(struct castport_context *ctx, const struct castport_mode *wanted)
{
	struct castport_port *port = ctx->port;
	const struct castport_mode *mode = find_mode(&port->monitor, wanted);
	unsigned long flags;

	if (!port->monitor.connected)
		return -ENOTCONN;
	if (!mode)
		return -EINVAL;

	flags = castport_lock(port);
	port->monitor.target = *mode;
	if (!ctx->messages.mode_pending && castport_mode_equal(&ctx->messages.mode, mode))
		ctx->messages.mode = (struct castport_mode){};
	castport_unlock(port, flags);

	if (port->ops->target_changed)
		port->ops->target_changed(port);
	return 0;
}

int castport_ioctl_set_target(struct castport_context *ctx, const struct castport_mode *mode)
{
	int ret = castport_control_begin(ctx);

	if (ret)
		return ret;
	ret = set_target(ctx, mode);
	castport_control_end(ctx);
	return ret;
}

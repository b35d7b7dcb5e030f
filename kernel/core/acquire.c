// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Hands a frame to the reader: the primary plane alone, or every plane that it has declared. */

#include "internal.h"

#define ALL_FEATURES	(CASTPORT_READER_POSITION | CASTPORT_READER_SCALING | \
			 CASTPORT_READER_ALPHA | CASTPORT_READER_CTM | CASTPORT_READER_GAMMA)

/* Far more than struct castport_plane will ever need. */
#define MAX_PLANE_SIZE	4096

int castport_ioctl_set_reader(struct castport_context *ctx, const struct castport_reader *args)
{
	struct castport_plane_format entries[CASTPORT_MAX_PLANE_FORMATS];
	struct castport_abilities abilities = { .features = args->features };
	struct castport_port *port = ctx->port;
	unsigned long flags;
	int ret;

	if (args->num_formats > CASTPORT_MAX_PLANE_FORMATS || args->features & ~ALL_FEATURES)
		return -EINVAL;
	if (port->ops->copy_in(entries, args->formats_ptr, args->num_formats * sizeof(*entries)))
		return -EFAULT;
	for (__u32 i = 0; i < args->num_formats; i++)
		castport_abilities_add(&abilities, &entries[i]);

	flags = castport_lock(port);
	ret = castport_ended_locked(ctx);
	if (!ret) {
		ctx->abilities = abilities;
		/* The reader may now see more of what is on the screen, or less. */
		if (castport_screen_has_planes(&port->screen))
			castport_frames_repeat_locked(ctx);
	}
	castport_unlock(port, flags);
	return ret;
}

static bool is_readable(const struct castport_screen *screen, __u32 type,
			const struct castport_abilities *abilities)
{
	return screen->planes[type].buffer &&
	       castport_plane_within(&screen->planes[type].plane, &screen->mode, abilities);
}

/* While the output is off, a frame has the size of the stream. */
static const struct castport_mode *frame_mode_locked(const struct castport_port *port)
{
	return port->screen.mode.width ? &port->screen.mode : &port->monitor.target;
}

static __u32 copy_damage(struct castport_rect *to, const struct castport_damage *damage)
{
	for (__u32 i = 0; i < damage->count; i++)
		to[i] = damage->rects[i];
	return damage->count;
}

/* Returns the primary plane's buffer, with a reference, or NULL for a blank screen. */
static void *take_primary_locked(struct castport_context *ctx, struct castport_frame *frame)
{
	const struct castport_screen *screen = &ctx->port->screen;
	const struct castport_frames *frames = &ctx->frames;
	const struct castport_damage *damage = &frames->damage[CASTPORT_PLANE_PRIMARY];
	const struct castport_mode *mode = frame_mode_locked(ctx->port);
	struct castport_layout *layout = &frame->layout;
	void *buffer = NULL;

	*frame = (struct castport_frame){
		.number = frames->last,
		.time_ns = frames->last_time_ns,
		.layout = {
			.format = CASTPORT_FORMAT_XRGB8888,
			.width = mode->width,
			.height = mode->height,
			.rotation = CASTPORT_ROTATE_0,
		},
	};
	if (is_readable(screen, CASTPORT_PLANE_PRIMARY, &(struct castport_abilities){})) {
		buffer = castport_frames_take_plane_locked(ctx, CASTPORT_PLANE_PRIMARY);
		*layout = castport_plane_layout(&screen->planes[CASTPORT_PLANE_PRIMARY].plane);
	}
	layout->scaling = screen->scaling;

	/* This reader can be told of a change only through damage. */
	if (buffer && damage->count && !frames->all_damaged && !frames->rearranged) {
		frame->num_damage = copy_damage(frame->damage, damage);
	} else if (layout->width) {
		frame->num_damage = 1;
		frame->damage[0] = (struct castport_rect){ 0, 0, layout->width, layout->height };
	}
	return buffer;
}

/* Returns -EAGAIN instead of waiting. The caller gets a reference to @buffer, unless NULL. */
int castport_context_take_frame(struct castport_context *ctx, __u32 flags,
				struct castport_frame *frame, void **buffer)
{
	unsigned long lock_flags = castport_lock(ctx->port);
	int ret = castport_frames_check_locked(ctx, flags);

	*buffer = NULL;
	if (!ret) {
		castport_frames_hold_locked(ctx, flags);
		*buffer = take_primary_locked(ctx, frame);
		castport_frames_clear_damage_locked(ctx);
	}
	castport_unlock(ctx->port, lock_flags);
	return ret;
}

/**
 * struct descriptors - descriptors that the reader gets either all of, or none of
 * @count: entries in use
 * @fds: from &castport_port_ops.reserve_fd
 * @files: from &castport_port_ops.reserve_fd
 *
 * A descriptor cannot be taken back once it is installed. So the calls below
 * copy their argument out themselves, and install the descriptors last.
 */
struct descriptors {
	__u32 count;
	int fds[CASTPORT_MAX_PLANES * CASTPORT_MAX_COMPONENTS];
	void *files[CASTPORT_MAX_PLANES * CASTPORT_MAX_COMPONENTS];
};

static int reserve(struct castport_context *ctx, struct descriptors *reserved, void *buffer,
		   __u32 component, __s32 *fd)
{
	*fd = ctx->port->ops->reserve_fd(buffer, component, &reserved->files[reserved->count]);
	if (*fd < 0)
		return *fd;
	reserved->fds[reserved->count++] = *fd;
	return 0;
}

/* If there is an @error, frame @number never reached the reader. Returns @error. */
static int finish(struct castport_context *ctx, const struct descriptors *reserved, __u64 number,
		  int error)
{
	for (__u32 i = 0; i < reserved->count; i++)
		ctx->port->ops->finish_fd(reserved->fds[i], reserved->files[i], !error);
	if (error)
		castport_context_put_back(ctx, number);
	return error;
}

struct primary_request {
	struct castport_acquire *args;
	void *buffer;
};

static int try_acquire(struct castport_context *ctx, void *data)
{
	struct primary_request *request = data;
	struct castport_acquire *args = request->args;

	return castport_context_take_frame(ctx, args->flags, &args->frame, &request->buffer);
}

int castport_ioctl_acquire(struct castport_context *ctx, struct castport_acquire *args, __u64 to)
{
	const struct castport_port_ops *ops = ctx->port->ops;
	struct primary_request request = { .args = args };
	struct descriptors reserved = {};
	int ret;

	args->fd = -1;
	ret = castport_context_wait(ctx, CASTPORT_QUEUE_FRAMES, &args->wait, try_acquire, &request);
	if (ret)
		return ret;

	if (request.buffer) {
		ret = reserve(ctx, &reserved, request.buffer, 0, &args->fd);
		ops->put_buffer(request.buffer);
	}
	if (!ret)
		ret = ops->copy_out(to, args, sizeof(*args));
	return finish(ctx, &reserved, args->frame.number, ret);
}

/**
 * struct planes_request - an ACQUIRE_PLANES call, which is too large for the kernel's stack
 * @args: the call's argument
 * @buffers: a reference for each plane in @planes
 * @color: for the caller
 * @planes: the caller's array, with the caller's size of an entry
 */
struct planes_request {
	struct castport_acquire_planes *args;
	void *buffers[CASTPORT_MAX_PLANES];
	struct castport_color color;
	__u64 planes[];
};

static struct castport_plane *entry(struct planes_request *request, __u32 index)
{
	return (struct castport_plane *)((__u8 *)request->planes +
					 index * request->args->plane_size);
}

/* Lists the planes that the reader can take, lowest first. Returns their number. */
static __u32 sort_planes_locked(const struct castport_context *ctx, __u32 *types)
{
	const struct castport_screen *screen = &ctx->port->screen;
	__u32 count = 0;

	for (__u32 type = 0; type < CASTPORT_MAX_PLANES; type++) {
		__u32 at = count;

		if (!is_readable(screen, type, &ctx->abilities))
			continue;
		for (; at && screen->planes[types[at - 1]].zpos > screen->planes[type].zpos; at--)
			types[at] = types[at - 1];
		types[at] = type;
		count++;
	}
	return count;
}

static void describe_plane_locked(const struct castport_context *ctx, __u32 type,
				  struct castport_plane *plane)
{
	*plane = ctx->port->screen.planes[type].plane;
	if (ctx->frames.all_damaged) {
		plane->num_damage = 1;
		plane->damage[0] = castport_rect_at_origin(plane->src);
	} else {
		plane->num_damage = copy_damage(plane->damage, &ctx->frames.damage[type]);
	}
}

static void describe_color_locked(const struct castport_context *ctx, struct castport_color *color)
{
	*color = ctx->port->screen.color;
	if (!(ctx->abilities.features & CASTPORT_READER_CTM))
		color->flags &= ~CASTPORT_COLOR_CTM;
	if (!(ctx->abilities.features & CASTPORT_READER_GAMMA))
		color->flags &= ~CASTPORT_COLOR_GAMMA;
}

static int take_planes_locked(struct castport_context *ctx, struct planes_request *request)
{
	const struct castport_mode *mode = frame_mode_locked(ctx->port);
	struct castport_acquire_planes *args = request->args;
	__u32 types[CASTPORT_MAX_PLANES];
	__u32 room = args->num_planes;

	args->num_planes = sort_planes_locked(ctx, types);
	if (args->num_planes > room)
		return -EMSGSIZE;

	castport_frames_hold_locked(ctx, args->flags);
	for (__u32 i = 0; i < args->num_planes; i++) {
		request->buffers[i] = castport_frames_take_plane_locked(ctx, types[i]);
		describe_plane_locked(ctx, types[i], entry(request, i));
	}
	describe_color_locked(ctx, &request->color);
	castport_frames_clear_damage_locked(ctx);

	args->scaling = ctx->port->screen.scaling;
	args->number = ctx->frames.last;
	args->time_ns = ctx->frames.last_time_ns;
	args->width = mode->width;
	args->height = mode->height;
	return 0;
}

static int try_acquire_planes(struct castport_context *ctx, void *data)
{
	unsigned long flags = castport_lock(ctx->port);
	struct planes_request *request = data;
	int ret = castport_frames_check_locked(ctx, request->args->flags);

	if (!ret)
		ret = take_planes_locked(ctx, request);
	castport_unlock(ctx->port, flags);
	return ret;
}

static int give_planes(struct castport_context *ctx, struct planes_request *request, __u64 to)
{
	const struct castport_acquire_planes *args = request->args;
	const struct castport_port_ops *ops = ctx->port->ops;
	struct descriptors reserved = {};
	int ret = 0;

	for (__u32 i = 0; i < args->num_planes; i++) {
		struct castport_plane *plane = entry(request, i);

		for (__u32 component = 0; !ret && component < plane->num_components; component++)
			ret = reserve(ctx, &reserved, request->buffers[i], component,
				      &plane->components[component].fd);
		ops->put_buffer(request->buffers[i]);
	}
	if (!ret)
		ret = ops->copy_out(args->planes_ptr, request->planes,
				    args->num_planes * args->plane_size);
	if (!ret && args->color_ptr)
		ret = ops->copy_out(args->color_ptr, &request->color, sizeof(request->color));
	if (!ret)
		ret = ops->copy_out(to, args, sizeof(*args));
	return finish(ctx, &reserved, args->number, ret);
}

int castport_ioctl_acquire_planes(struct castport_context *ctx,
				  struct castport_acquire_planes *args, __u64 to)
{
	const struct castport_port_ops *ops = ctx->port->ops;
	struct planes_request *request;
	int ret;

	if (args->plane_size < sizeof(struct castport_plane) || args->plane_size > MAX_PLANE_SIZE ||
	    args->plane_size % sizeof(__u64))
		return -EINVAL;

	request = ops->alloc(sizeof(*request) + CASTPORT_MAX_PLANES * args->plane_size);
	if (!request)
		return -ENOMEM;
	request->args = args;

	ret = castport_context_wait(ctx, CASTPORT_QUEUE_FRAMES, &args->wait, try_acquire_planes,
				    request);
	if (!ret)
		ret = give_planes(ctx, request, to);
	ops->free(request);
	return ret;
}

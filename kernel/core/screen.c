// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The display side: what commits put on the screen, and the damage that they cause. */

#include "internal.h"

static struct castport_context *reader_locked(struct castport_port *port)
{
	return port->context && !port->context->stopping ? port->context : NULL;
}

/*
 * With no monitor, everything is accepted. The next reader's abilities are not
 * known yet, and a compositor may not have seen the last monitor leave.
 */
static const struct castport_abilities *limiting_abilities_locked(struct castport_port *port)
{
	return port->context && port->monitor.connected ? &port->context->abilities : NULL;
}

/* Whether a commit may set this plane, which is valid, on a screen of this mode. */
bool castport_port_accepts_plane(struct castport_port *port, const struct castport_plane *plane,
				 const struct castport_mode *mode)
{
	unsigned long flags = castport_lock(port);
	const struct castport_abilities *abilities = limiting_abilities_locked(port);
	bool accepted = !abilities || castport_plane_within(plane, mode, abilities);

	castport_unlock(port, flags);
	return accepted;
}

/* Whether a commit may set these colour steps, which have been simplified. */
bool castport_port_accepts_color(struct castport_port *port, const struct castport_color *color)
{
	unsigned long flags = castport_lock(port);
	const struct castport_abilities *abilities = limiting_abilities_locked(port);
	bool accepted = !abilities || !(color->flags & CASTPORT_COLOR_CTM) ||
			abilities->features & CASTPORT_READER_CTM;

	castport_unlock(port, flags);
	return accepted;
}

/* Whether a monitor is connected, and its reader has declared the overlay plane. */
bool castport_port_takes_overlay(struct castport_port *port)
{
	unsigned long flags = castport_lock(port);
	const struct castport_abilities *abilities = limiting_abilities_locked(port);
	bool taken = abilities && abilities->formats[CASTPORT_PLANE_OVERLAY];

	castport_unlock(port, flags);
	return taken;
}

bool castport_screen_has_planes(const struct castport_screen *screen)
{
	for (__u32 type = 0; type < CASTPORT_MAX_PLANES; type++)
		if (screen->planes[type].buffer)
			return true;
	return false;
}

/* Damage relative to plane @a is only meaningful for plane @b if they are read in the same way. */
static bool same_reading(const struct castport_plane *a, const struct castport_plane *b)
{
	return castport_rects_equal(a->src, b->src) && a->format == b->format &&
	       a->rotation == b->rotation && a->color_encoding == b->color_encoding &&
	       a->color_range == b->color_range;
}

static bool same_placement(const struct castport_scanout *a, const struct castport_scanout *b)
{
	return castport_rects_equal(a->plane.dst, b->plane.dst) && a->zpos == b->zpos &&
	       a->plane.alpha == b->plane.alpha && a->plane.blend == b->plane.blend;
}

/* A NULL @damage means all of the plane. */
static void add_damage(struct castport_damage *total, const struct castport_plane *plane,
		       const struct castport_damage *damage)
{
	if (damage)
		castport_damage_add_view(total, damage, plane->src);
	else
		*total = (struct castport_damage){ 1, { castport_rect_at_origin(plane->src) } };
}

/* @next is NULL if the plane leaves the screen. */
static void note_change(struct castport_frames *frames, __u32 type,
			const struct castport_scanout *before, const struct castport_scanout *next,
			const struct castport_damage *damage)
{
	if (!next) {
		frames->rearranged |= !!before->buffer;
		return;
	}
	if (!before->buffer || !same_reading(&before->plane, &next->plane))
		damage = NULL;
	frames->rearranged |= !same_placement(before, next);
	add_damage(&frames->damage[type], &next->plane, damage);
}

/* Returns the buffer that the plane showed before, whose reference the caller must drop. */
static void *set_plane_locked(struct castport_port *port, __u32 type,
			      const struct castport_scanout *next,
			      const struct castport_damage *damage)
{
	struct castport_scanout *shown = &port->screen.planes[type];
	struct castport_context *ctx = reader_locked(port);
	void *replaced = shown->buffer;

	if (next && (!next->buffer || !castport_plane_visible(&next->plane, &port->screen.mode)))
		next = NULL;
	if (ctx)
		note_change(&ctx->frames, type, shown, next, damage);

	if (next) {
		port->ops->get_buffer(next->buffer);
		*shown = *next;
	} else {
		shown->buffer = NULL;
	}
	return replaced;
}

/**
 * struct change - a change of the screen that is under way
 * @flags: from taking the port's lock
 * @ctx: the reader, or NULL
 * @number: the frame that the change has caused, or 0
 * @replaced: buffers whose references are dropped at the end
 */
struct change {
	unsigned long flags;
	struct castport_context *ctx;
	__u64 number;
	void *replaced[CASTPORT_MAX_PLANES];
};

static struct change begin_change(struct castport_port *port)
{
	struct change change = {};

	port->ops->lock_mutex(port, CASTPORT_MUTEX_CALLBACK);
	change.flags = castport_lock(port);
	change.ctx = reader_locked(port);
	return change;
}

static void end_change(struct castport_port *port, const struct change *change)
{
	castport_unlock(port, change->flags);
	if (change->number && port->ops->new_frame)
		port->ops->new_frame(change->ctx, change->number);
	port->ops->unlock_mutex(port, CASTPORT_MUTEX_CALLBACK);

	for (__u32 type = 0; type < CASTPORT_MAX_PLANES; type++)
		if (change->replaced[type])
			port->ops->put_buffer(change->replaced[type]);
}

static void set_planes_locked(struct castport_port *port, const struct castport_screen *screen,
			      const struct castport_commit *commit, struct change *change)
{
	for (__u32 type = 0; type < CASTPORT_MAX_PLANES; type++) {
		bool partial = commit->partial & ~port->missed_damage & 1U << type;

		if (!screen->mode.width)
			change->replaced[type] = set_plane_locked(port, type, NULL, NULL);
		else if (commit->planes & 1U << type)
			change->replaced[type] =
				set_plane_locked(port, type, &screen->planes[type],
						 partial ? &commit->damage[type] : NULL);
	}
	port->missed_damage &= ~commit->planes;
}

/**
 * castport_port_show() - show the result of a commit
 * @port: the port
 * @screen: what is shown from now on; only the planes that @commit names are read, and
 *	the port takes references to their buffers
 * @commit: what the commit has set; if it sets a mode, it names every plane that is on
 *
 * Commits must not overlap. Before completing a commit, the caller waits for as
 * long as castport_port_flip_wait_ms() says, then calls
 * castport_port_flip_done().
 */
void castport_port_show(struct castport_port *port, const struct castport_screen *screen,
			const struct castport_commit *commit)
{
	struct change change = begin_change(port);
	struct castport_screen *shown = &port->screen;
	struct castport_mode old_mode = shown->mode;
	__u32 old_scaling = shown->scaling;
	bool modeset = commit->modeset || !castport_mode_equal(&old_mode, &screen->mode);
	bool repaint = modeset || commit->color || old_scaling != screen->scaling;
	bool had_planes = castport_screen_has_planes(shown);

	shown->mode = screen->mode;
	shown->scaling = screen->scaling;
	if (commit->color)
		shown->color = screen->color;
	set_planes_locked(port, screen, commit, &change);

	if (change.ctx && (repaint || commit->planes)) {
		castport_messages_commit_locked(change.ctx, &old_mode, old_scaling, modeset);
		change.ctx->frames.all_damaged |= repaint;
		if (had_planes || castport_screen_has_planes(shown) ||
		    (modeset && screen->mode.width))
			change.number = castport_frames_update_locked(change.ctx);
	}
	end_change(port, &change);
}

/*
 * Moves the cursor, without changing its buffer. This never has to wait for the
 * reader, and it may overlap a commit that does not name the cursor plane.
 */
void castport_port_move_cursor(struct castport_port *port, const struct castport_scanout *cursor)
{
	struct change change = begin_change(port);
	void *replaced = set_plane_locked(port, CASTPORT_PLANE_CURSOR, cursor, NULL);

	change.replaced[CASTPORT_PLANE_CURSOR] = replaced;
	if (change.ctx && (replaced || port->screen.planes[CASTPORT_PLANE_CURSOR].buffer))
		change.number = castport_frames_update_locked(change.ctx);
	end_change(port, &change);
}

/* A client has drawn on @buffer without a commit. A NULL @damage means full damage. */
void castport_port_dirty(struct castport_port *port, const void *buffer,
			 const struct castport_damage *damage)
{
	struct change change = begin_change(port);
	bool on_screen = false;

	for (__u32 type = 0; type < CASTPORT_MAX_PLANES; type++) {
		const struct castport_scanout *shown = &port->screen.planes[type];

		if (shown->buffer != buffer)
			continue;
		on_screen = true;
		if (change.ctx)
			add_damage(&change.ctx->frames.damage[type], &shown->plane, damage);
	}

	if (!on_screen)
		port->missed_damage = CASTPORT_ALL_PLANES;
	else if (change.ctx)
		change.number = castport_frames_update_locked(change.ctx);
	end_change(port, &change);
}

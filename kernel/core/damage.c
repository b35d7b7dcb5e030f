// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Merges any number of changed areas into a fixed number of rectangles. */

#include "damage.h"

/* Larger than any buffer. Clipping to it keeps a client's coordinates from overflowing. */
static const struct castport_rect max_rect = { 0, 0, 1 << 24, 1 << 24 };

static __s32 min_s32(__s32 a, __s32 b)
{
	return a < b ? a : b;
}

static __s32 max_s32(__s32 a, __s32 b)
{
	return a > b ? a : b;
}

static bool is_empty(struct castport_rect r)
{
	return r.x1 >= r.x2 || r.y1 >= r.y2;
}

static __s64 area(struct castport_rect r)
{
	return (__s64)(r.x2 - r.x1) * (r.y2 - r.y1);
}

static struct castport_rect overlap(struct castport_rect a, struct castport_rect b)
{
	return (struct castport_rect){ max_s32(a.x1, b.x1), max_s32(a.y1, b.y1),
				       min_s32(a.x2, b.x2), min_s32(a.y2, b.y2) };
}

static struct castport_rect bounds(struct castport_rect a, struct castport_rect b)
{
	return (struct castport_rect){ min_s32(a.x1, b.x1), min_s32(a.y1, b.y1),
				       max_s32(a.x2, b.x2), max_s32(a.y2, b.y2) };
}

bool castport_rects_equal(struct castport_rect a, struct castport_rect b)
{
	return a.x1 == b.x1 && a.y1 == b.y1 && a.x2 == b.x2 && a.y2 == b.y2;
}

bool castport_rects_overlap(struct castport_rect a, struct castport_rect b)
{
	return !is_empty(overlap(a, b));
}

/* Returns a rectangle of the same size with its corner at (0, 0). */
struct castport_rect castport_rect_at_origin(struct castport_rect rect)
{
	return (struct castport_rect){ 0, 0, rect.x2 - rect.x1, rect.y2 - rect.y1 };
}

/* Returns how many pixels @rect would gain if it grew to cover @added. */
static __s64 growth(struct castport_rect rect, struct castport_rect added)
{
	return area(bounds(rect, added)) - area(rect);
}

void castport_damage_add(struct castport_damage *damage, struct castport_rect rect)
{
	struct castport_rect *nearest = NULL;
	__u32 kept = 0;

	rect = overlap(rect, max_rect);
	if (is_empty(rect))
		return;

	for (__u32 i = 0; i < damage->count; i++)
		if (growth(rect, damage->rects[i]))
			damage->rects[kept++] = damage->rects[i];
	damage->count = kept;

	for (__u32 i = 0; i < damage->count; i++)
		if (!nearest || growth(damage->rects[i], rect) < growth(*nearest, rect))
			nearest = &damage->rects[i];

	if (nearest && (!growth(*nearest, rect) || damage->count == CASTPORT_MAX_DAMAGE))
		*nearest = bounds(*nearest, rect);
	else
		damage->rects[damage->count++] = rect;
}

/* Adds the part of @from that lies in @view, relative to the view's corner. */
void castport_damage_add_view(struct castport_damage *damage, const struct castport_damage *from,
			      struct castport_rect view)
{
	for (__u32 i = 0; i < from->count; i++) {
		struct castport_rect rect = overlap(from->rects[i], view);

		rect.x1 -= view.x1;
		rect.x2 -= view.x1;
		rect.y1 -= view.y1;
		rect.y2 -= view.y1;
		castport_damage_add(damage, rect);
	}
}

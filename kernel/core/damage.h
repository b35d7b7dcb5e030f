/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
#ifndef CASTPORT_CORE_DAMAGE_H
#define CASTPORT_CORE_DAMAGE_H

#include "types.h"

/* A few rectangles that cover all those added, and little more. */
struct castport_damage {
	__u32 count;
	struct castport_rect rects[CASTPORT_MAX_DAMAGE];
};

bool castport_rects_equal(struct castport_rect a, struct castport_rect b);
bool castport_rects_overlap(struct castport_rect a, struct castport_rect b);
struct castport_rect castport_rect_at_origin(struct castport_rect rect);

void castport_damage_add(struct castport_damage *damage, struct castport_rect rect);
void castport_damage_add_view(struct castport_damage *damage, const struct castport_damage *from,
			      struct castport_rect view);

#endif

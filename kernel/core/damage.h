/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
#ifndef CASTPORT_CORE_DAMAGE_H
#define CASTPORT_CORE_DAMAGE_H

#include "types.h"

/* A few rectangles that cover all those added, and little more. */
struct castport_damage {
	__u32 count;
	struct castport_rect rects[CASTPORT_MAX_DAMAGE];
};

void castport_damage_add(struct castport_damage *damage, struct castport_rect rect);
void castport_damage_add_view(struct castport_damage *damage, const struct castport_damage *from,
			      struct castport_rect view);

#endif

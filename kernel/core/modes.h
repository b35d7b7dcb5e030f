/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
#ifndef CASTPORT_CORE_MODES_H
#define CASTPORT_CORE_MODES_H

#include "types.h"

#define CASTPORT_MIN_REFRESH_HZ		24
#define CASTPORT_MAX_VSYNC_DIVIDER	63

bool castport_mode_equal(const struct castport_mode *a, const struct castport_mode *b);
bool castport_mode_well_formed(const struct castport_mode *mode);
bool castport_mode_within(const struct castport_mode *mode, const struct castport_info *limits);
const struct castport_mode *castport_mode_find(const struct castport_mode *modes, __u32 count,
					       const struct castport_mode *wanted);
bool castport_mode_contains(const struct castport_mode *outer, const struct castport_mode *inner);
const struct castport_mode *castport_mode_find_smallest(const struct castport_mode *modes,
							__u32 count,
							const struct castport_mode *inner);
int castport_modes_fit(struct castport_mode *modes, __u32 num_modes,
		       const struct castport_timing *timings, __u32 num_timings,
		       const struct castport_info *limits);

#endif

// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Which modes a monitor can show, and at which vsync divider. */

#include "modes.h"

#define MIN_STREAM_RATE_MHZ	23900

/* A tolerance of 1 %: enough for 1000/1001 rates, and for VESA's "60 Hz" of 59.8 to 60.3. */
#define RATE_TOLERANCE		100

bool castport_mode_equal(const struct castport_mode *a, const struct castport_mode *b)
{
	return a->width == b->width && a->height == b->height &&
	       a->refresh_hz == b->refresh_hz && a->flags == b->flags;
}

bool castport_mode_well_formed(const struct castport_mode *mode)
{
	return mode->width && mode->height && mode->refresh_hz &&
	       !(mode->flags & ~(CASTPORT_MODE_INTERLACED | CASTPORT_MODE_STEREO));
}

bool castport_mode_within(const struct castport_mode *mode, const struct castport_info *limits)
{
	return !mode->flags &&
	       mode->width <= limits->max_width && mode->height <= limits->max_height &&
	       mode->refresh_hz >= CASTPORT_MIN_REFRESH_HZ &&
	       mode->refresh_hz <= limits->max_refresh_hz;
}

const struct castport_mode *castport_mode_find(const struct castport_mode *modes, __u32 count,
					       const struct castport_mode *wanted)
{
	for (__u32 i = 0; i < count; i++)
		if (castport_mode_equal(&modes[i], wanted))
			return &modes[i];
	return NULL;
}

bool castport_mode_contains(const struct castport_mode *outer, const struct castport_mode *inner)
{
	return outer->width >= inner->width && outer->height >= inner->height;
}

static __u32 pixel_count(const struct castport_mode *mode)
{
	return (__u32)mode->width * mode->height;
}

/* Returns the smallest mode that contains @inner, at its highest rate, or NULL. */
const struct castport_mode *castport_mode_find_smallest(const struct castport_mode *modes,
							__u32 count,
							const struct castport_mode *inner)
{
	const struct castport_mode *best = NULL;

	for (const struct castport_mode *mode = modes; mode < modes + count; mode++) {
		if (!castport_mode_contains(mode, inner))
			continue;
		if (!best || pixel_count(mode) < pixel_count(best) ||
		    (pixel_count(mode) == pixel_count(best) && mode->refresh_hz > best->refresh_hz))
			best = mode;
	}
	return best;
}

/* Returns 0 if the timing cannot show the mode. */
static __u32 timing_divider(const struct castport_timing *timing, const struct castport_mode *mode)
{
	__u32 nominal_mhz = mode->refresh_hz * 1000;
	__u32 slack_mhz = nominal_mhz / RATE_TOLERANCE;

	if (timing->width != mode->width || timing->height != mode->height)
		return 0;

	for (__u32 divider = 1; divider <= CASTPORT_MAX_VSYNC_DIVIDER; divider++) {
		__u32 stream_mhz = timing->refresh_mhz / divider;

		if (stream_mhz < MIN_STREAM_RATE_MHZ || stream_mhz < nominal_mhz - slack_mhz)
			break;
		if (stream_mhz <= nominal_mhz + slack_mhz)
			return divider;
	}
	return 0;
}

static __u32 smallest_divider(const struct castport_mode *mode,
			      const struct castport_timing *timings, __u32 num_timings)
{
	__u32 smallest = 0;

	for (__u32 i = 0; i < num_timings; i++) {
		__u32 divider = timing_divider(&timings[i], mode);

		if (divider && (!smallest || divider < smallest))
			smallest = divider;
	}
	return smallest;
}

/**
 * castport_modes_fit() - keep the modes that the device and the monitor can show
 * @modes: compacted in place, and given their dividers
 * @num_modes: entries in @modes
 * @timings: the timings that the monitor supports
 * @num_timings: entries in @timings
 * @limits: the device's limits
 *
 * Return: the number of modes kept, or -EINVAL.
 */
int castport_modes_fit(struct castport_mode *modes, __u32 num_modes,
		       const struct castport_timing *timings, __u32 num_timings,
		       const struct castport_info *limits)
{
	bool monitor_shows_any = false;
	int kept = 0;

	for (__u32 i = 0; i < num_timings; i++)
		if (!timings[i].width || !timings[i].height || !timings[i].refresh_mhz)
			return -EINVAL;

	for (__u32 i = 0; i < num_modes; i++) {
		if (!castport_mode_well_formed(&modes[i]))
			return -EINVAL;
		modes[i].vsync_divider = smallest_divider(&modes[i], timings, num_timings);
		if (modes[i].vsync_divider && castport_mode_within(&modes[i], limits))
			monitor_shows_any = true;
	}

	for (__u32 i = 0; i < num_modes; i++) {
		if (!monitor_shows_any)
			modes[i].vsync_divider = 1;
		if (modes[i].vsync_divider && castport_mode_within(&modes[i], limits))
			modes[kept++] = modes[i];
	}
	return kept;
}

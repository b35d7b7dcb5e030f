// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The mode arithmetic that only the module's KMS side uses. */
#include "strict.h"

static bool accepts(struct castport_mode mode)
{
	bool accepted = castport_port_accepts(&strict.port, &mode);

	CHECK_EQ(locks_held(), 0);
	return accepted;
}

CASE(the_smallest_mode_that_contains_another_is_found_at_its_highest_rate)
{
	static const struct castport_mode modes[] = {
		{ 1920, 1080, 60 }, { 1280, 720, 30 }, { 1280, 720, 50 }, { 1280, 720, 24 },
		{ 960, 960, 50 }, { 2000, 400, 60 }, { 1600, 900, 60 },
	};
	static const struct {
		const char *name;
		struct castport_mode inner;
		int index;
	} rows[] = {
		{ "the same size", { 1280, 720 }, 2 },
		{ "one column more", { 1281, 720 }, 6 },
		{ "one row more", { 1280, 721 }, 6 },
		{ "only the first is large enough", { 1920, 1080 }, 0 },
		{ "the area counts, and not the sides", { 900, 400 }, 5 },
		{ "the first of two equal modes", { 900, 700 }, 2 },
		{ "none is large enough", { 2001, 100 }, -1 },
	};

	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		const struct castport_mode *found =
			castport_mode_find_smallest(modes, ARRAY_SIZE(modes), &rows[i].inner);

		checking(rows[i].name);
		CHECK_EQ(found ? found - modes : -1, rows[i].index);
	}
}

CASE(fitting_ignores_the_entries_beyond_the_counts)
{
	struct castport_mode modes[] = { TARGET_MODE, OTHER_MODE, { 640, 480, 30, 2 } };
	const struct castport_timing timings[] = { { 640, 480, 60000 }, { 720, 480, 60000 } };

	need_device();
	CHECK_EQ(castport_modes_fit(modes, 2, timings, 1, &strict.port.limits), 1);
}

CASE(without_a_monitor_any_mode_within_the_limits_of_the_device_is_accepted)
{
	need_device();
	CHECK(accepts(MODE(4096, 2160, 60)));
	CHECK(!accepts(MODE(4097, 2160, 60)));
}

CASE(with_a_monitor_a_mode_may_be_as_wide_and_as_tall_as_its_widest_and_tallest)
{
	struct monitor monitor;

	describe_monitor(&monitor);
	monitor.modes[0] = MODE(800, 600, 60);
	monitor.modes[2] = MODE(1920, 1080, 60);
	monitor.arrive.list.num_timings = 0;
	plug_this_monitor(&monitor);
	CHECK(accepts(MODE(1920, 1080, 60)));

	monitor.arrive.flags = CASTPORT_ARRIVE_UPDATE;
	monitor.arrive.list.num_modes = 2;
	plug_this_monitor(&monitor);
	CHECK(accepts(MODE(800, 600, 60)));
	CHECK(!accepts(MODE(801, 600, 60)));
	CHECK(!accepts(MODE(800, 601, 60)));
}

CASE(rates_up_to_61_hz_are_accepted_even_by_a_slower_device)
{
	need_device();
	strict.port.limits.max_refresh_hz = 30;
	CHECK(accepts(MODE(640, 480, 61)));
	CHECK(!accepts(MODE(640, 480, 62)));
	strict.port.limits.max_refresh_hz = 120;
	CHECK(accepts(MODE(640, 480, 120)));
}

CASE(the_divider_is_that_of_the_active_mode_if_the_monitor_lists_the_mode)
{
	plug_monitor();
	modeset(screen_of(0, HALF_RATE_MODE));
	CHECK_EQ(castport_port_divider(&strict.port), 2);
	modeset(screen_of(0, MODE(600, 400, 60)));
	CHECK_EQ(castport_port_divider(&strict.port), 0);
}

static unsigned int target_changes;

static void count_target_change(struct castport_port *port)
{
	ENFORCE(locks_held() == HOLDS_CONTROL);
	target_changes++;
}

CASE(the_display_side_hears_of_the_edid_and_of_a_new_target)
{
	open_context();
	CHECK_EQ(get_status().monitor_type, CASTPORT_MONITOR_MIRACAST);
	plug_monitor();
	CHECK_EQ(strict.edid_size, 256);
	target_changes = 0;
	strict.ops.target_changed = count_target_change;
	CHECK_OK(IOCTL(SET_TARGET, &OTHER_MODE));
	CHECK_EQ(target_changes, 1);
	CHECK_OK(IOCTL(DEPART, NULL));
	CHECK_EQ(strict.edid_size, 0);
}

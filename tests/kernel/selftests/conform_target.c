// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Conformance: the monitor and its modes. */
#include "session.h"

#define TIMING(w, h, mhz)	((struct castport_timing){ w, h, mhz })

static int get_modes(struct castport_mode *modes)
{
	struct castport_mode_list list = {
		.modes_ptr = (uintptr_t)modes, .num_modes = CASTPORT_MAX_MODES,
	};

	return IOCTL(GET_MODES, &list) ?: (int)list.num_modes;
}

static void check_unplugged(void)
{
	struct castport_mode modes[CASTPORT_MAX_MODES];

	CHECK_EQ(get_status().connected, 0);
	CHECK(!backend.connected());
	CHECK_EQ(get_modes(modes), 0);
	CHECK_EQ(get_status().flags, 0);
	CHECK(same_mode(get_status().target, MODE(0, 0, 0)));
}

CASE(TARGET5_a_started_session_has_no_monitor_until_one_arrives)
{
	struct castport_mode modes[CASTPORT_MAX_MODES];

	open_context();
	check_unplugged();
	start_session();
	check_unplugged();
	plug_monitor();
	CHECK_EQ(get_status().connected, 1);
	CHECK(backend.connected());
	CHECK_EQ(get_modes(modes), 3);
}

CASE(TARGET5_arrival_before_start_has_returned_is_refused)
{
	struct monitor monitor;

	open_context();
	describe_monitor(&monitor);
	CHECK_EQ(IOCTL(ARRIVE, &monitor.arrive), -ENOTCONN);
	CHECK_OK(set_state(CASTPORT_STATE_START_PENDING));
	CHECK_EQ(IOCTL(ARRIVE, &monitor.arrive), -ENOTCONN);
	check_unplugged();
	CHECK_EQ(backend.wait_hotplug(QUIET_MS), -ETIMEDOUT);
}

CASE(MODE5_an_update_changes_the_modes_of_a_monitor_that_stays)
{
	struct monitor monitor;

	start_session();
	describe_monitor(&monitor);
	monitor.arrive.flags = CASTPORT_ARRIVE_UPDATE;
	monitor.arrive.list.num_modes = 1;
	monitor.modes[0] = HALF_RATE_MODE;
	monitor.arrive.target = HALF_RATE_MODE;
	CHECK_EQ(IOCTL(ARRIVE, &monitor.arrive), -ENOTCONN);

	turn_on_screen();
	CHECK_OK(IOCTL(ARRIVE, &monitor.arrive));
	CHECK_OK(backend.wait_hotplug(TIMEOUT_MS));
	CHECK(backend.connected());
	CHECK_EQ(get_status().flags, 0);
	CHECK(same_mode(get_status().target, HALF_RATE_MODE));
	CHECK_EQ(IOCTL(SET_TARGET, &TARGET_MODE), -EINVAL);
}

CASE(TARGET5_a_monitor_can_depart_and_come_back)
{
	plug_monitor();
	CHECK_OK(IOCTL(DEPART, NULL));
	CHECK_OK(backend.wait_hotplug(TIMEOUT_MS));
	check_unplugged();
	plug_monitor();
	CHECK(backend.connected());
}

CASE(TARGET5_the_end_of_the_session_unplugs_the_monitor)
{
	plug_monitor();
	stop_session();
	CHECK_OK(backend.wait_hotplug(TIMEOUT_MS));
	CHECK_EQ(get_status().connected, 0);
	CHECK(!backend.connected());
}

CASE(TARGET7_the_monitor_type_is_the_last_one_reported)
{
	static const int32_t types[] = {
		CASTPORT_MONITOR_OTHER, CASTPORT_MONITOR_VGA, CASTPORT_MONITOR_DVI,
		CASTPORT_MONITOR_D_JPN, CASTPORT_MONITOR_SDI, CASTPORT_MONITOR_UDI,
		CASTPORT_MONITOR_DISPLAYPORT, CASTPORT_MONITOR_MIRACAST,
	};
	struct monitor monitor;

	describe_monitor(&monitor);
	for (size_t i = 0; i < ARRAY_SIZE(types); i++) {
		monitor.arrive.monitor_type = types[i];
		plug_this_monitor(&monitor);
		CHECK_EQ(get_status().monitor_type, types[i]);
		CHECK_OK(IOCTL(DEPART, NULL));
		CHECK_OK(backend.wait_hotplug(TIMEOUT_MS));
		CHECK_EQ(get_status().monitor_type, types[i]);
	}
}

static void check_status_is_pure(uint32_t state, bool connected)
{
	struct castport_status first, second;
	struct log log;

	read_log(&log);
	first = get_status();
	second = get_status();
	CHECK_EQ(first.state, state);
	CHECK_EQ(first.connected, connected);
	CHECK(!memcmp(&first, &second, sizeof(first)));
	read_log(&log);
	CHECK_EQ(log.count, 0);
}

CASE(TARGET10_status_can_be_asked_in_every_state_and_changes_nothing)
{
	open_context();
	check_status_is_pure(CASTPORT_STATE_STOPPED, false);
	CHECK_OK(set_state(CASTPORT_STATE_START_PENDING));
	check_status_is_pure(CASTPORT_STATE_START_PENDING, false);
	CHECK_OK(set_state(CASTPORT_STATE_STARTED));
	plug_monitor();
	check_status_is_pure(CASTPORT_STATE_STARTED, true);
	CHECK_OK(set_state(CASTPORT_STATE_STOP_PENDING));
	check_status_is_pure(CASTPORT_STATE_STOP_PENDING, true);
	CHECK_EQ(backend.wait_hotplug(QUIET_MS), -ETIMEDOUT);
	CHECK_OK(set_state(CASTPORT_STATE_STOPPED));
	check_status_is_pure(CASTPORT_STATE_STOPPED, false);
}

CASE(TARGET10_status_does_not_wait_for_a_start_on_another_thread)
{
	struct castport_status status;

	open_context();
	CHECK_OK(set_state(CASTPORT_STATE_START_PENDING));
	CHECK_OK(finish_job(start_control(CASTPORT_IOCTL_GET_STATUS, &status)));
	CHECK_EQ(status.state, CASTPORT_STATE_START_PENDING);
}

CASE(TARGET11_a_corrupt_edid_is_refused)
{
	struct monitor monitor;

	start_session();

	checking("bad checksum");
	describe_monitor(&monitor);
	monitor.edid[20]++;
	CHECK_EQ(IOCTL(ARRIVE, &monitor.arrive), -EBADMSG);

	checking("bad checksum of the extension");
	describe_monitor(&monitor);
	monitor.edid[200]++;
	CHECK_EQ(IOCTL(ARRIVE, &monitor.arrive), -EBADMSG);

	checking("bad header");
	describe_monitor(&monitor);
	monitor.edid[0]++;
	monitor.edid[127]--;
	CHECK_EQ(IOCTL(ARRIVE, &monitor.arrive), -EBADMSG);

	checking("bad first byte");
	describe_monitor(&monitor);
	monitor.edid[0]++;
	CHECK_EQ(IOCTL(ARRIVE, &monitor.arrive), -EBADMSG);

	checking("version 2");
	describe_monitor(&monitor);
	monitor.edid[18]++;
	monitor.edid[127]--;
	CHECK_EQ(IOCTL(ARRIVE, &monitor.arrive), -EBADMSG);

	checking("the extension is missing");
	describe_monitor(&monitor);
	monitor.arrive.edid_size = 128;
	CHECK_EQ(IOCTL(ARRIVE, &monitor.arrive), -EBADMSG);
	check_unplugged();
}

CASE(TARGET11_status_says_whether_the_edid_was_supplied)
{
	struct monitor monitor;

	describe_monitor(&monitor);
	monitor.arrive.flags = CASTPORT_MONITOR_FLAG_EDID_SUPPLIED;
	plug_this_monitor(&monitor);
	CHECK_EQ(get_status().flags, CASTPORT_MONITOR_FLAG_EDID_SUPPLIED);
	CHECK_OK(IOCTL(DEPART, NULL));
	check_unplugged();
	plug_monitor();
	CHECK_EQ(get_status().flags, 0);
}

CASE(TARGET12_capabilities_have_no_hdcp_and_never_change)
{
	struct castport_info before, after;

	open_context();
	before = get_info();
	CHECK_EQ(before.version, CASTPORT_UAPI_VERSION);
	CHECK_EQ(before.caps & CASTPORT_CAP_HDCP, 0);
	CHECK_EQ(before.max_chunk_private_size, CASTPORT_MAX_CHUNK_PRIVATE);
	turn_on_screen();
	after = get_info();
	CHECK(!memcmp(&before, &after, sizeof(before)));
	close_context();
	open_context();
	after = get_info();
	CHECK(!memcmp(&before, &after, sizeof(before)));
}

static int fit(struct castport_mode *modes, uint32_t num_modes,
	       const struct castport_timing *timings, uint32_t num_timings)
{
	struct castport_mode_list list = {
		.modes_ptr = (uintptr_t)modes,
		.timings_ptr = (uintptr_t)timings,
		.num_modes = num_modes,
		.num_timings = num_timings,
	};

	open_context();
	return IOCTL(FIT_MODES, &list) ?: (int)list.num_modes;
}

CASE(MODE1_only_modes_that_the_monitor_shows_survive_in_their_order)
{
	struct castport_mode modes[] = {
		MODE(1280, 720, 60), MODE(1366, 768, 60), MODE(640, 480, 60), MODE(1280, 720, 50),
	};
	const struct castport_timing timings[] = {
		TIMING(640, 480, 60000), TIMING(1920, 1080, 60000), TIMING(1280, 720, 60000),
	};

	CHECK_EQ(fit(modes, ARRAY_SIZE(modes), timings, ARRAY_SIZE(timings)), 2);
	CHECK(same_mode(modes[0], MODE(1280, 720, 60)));
	CHECK(same_mode(modes[1], MODE(640, 480, 60)));
	check_unplugged();
}

CASE(MODE1_modes_beyond_the_device_are_left_out)
{
	struct castport_mode modes[] = { TARGET_MODE, TARGET_MODE, TARGET_MODE, TARGET_MODE };
	struct castport_info info;

	open_context();
	info = get_info();
	modes[0].width = info.max_width + 2;
	modes[1].height = info.max_height + 2;
	modes[2].refresh_hz = info.max_refresh_hz + 1;
	CHECK_EQ(fit(modes, ARRAY_SIZE(modes), NULL, 0), 1);
	CHECK(same_mode(modes[0], TARGET_MODE));
}

CASE(MODE1_a_mode_may_reach_the_limits_of_the_device)
{
	struct castport_mode modes[] = { MODE(640, 480, 23), MODE(640, 480, 24), TARGET_MODE };
	struct castport_info info;

	open_context();
	info = get_info();
	modes[2] = MODE(info.max_width, info.max_height, info.max_refresh_hz);
	CHECK_EQ(fit(modes, ARRAY_SIZE(modes), NULL, 0), 2);
	CHECK_EQ(modes[0].refresh_hz, 24);
}

CASE(MODE1_a_timing_must_match_both_the_width_and_the_height)
{
	struct castport_mode modes[] = { MODE(720, 480, 60), MODE(640, 400, 60), TARGET_MODE };

	CHECK_EQ(fit(modes, ARRAY_SIZE(modes), &TIMING(640, 480, 60000), 1), 1);
	CHECK(same_mode(modes[0], TARGET_MODE));
}

CASE(MODE1_the_timings_are_ignored_if_they_match_only_modes_beyond_the_device)
{
	struct castport_mode modes[] = { MODE(60000, 480, 60), TARGET_MODE };

	CHECK_EQ(fit(modes, ARRAY_SIZE(modes), &TIMING(60000, 480, 60000), 1), 1);
	CHECK(same_mode(modes[0], TARGET_MODE));
}

CASE(MODE1_the_negotiable_modes_are_kept_if_the_monitor_shows_none)
{
	struct castport_mode modes[] = { MODE(1280, 720, 30), MODE(640, 480, 60) };

	CHECK_EQ(fit(modes, ARRAY_SIZE(modes), &TIMING(1024, 600, 60000), 1), 2);
	CHECK_EQ(modes[0].vsync_divider, 1);
	CHECK_EQ(modes[1].vsync_divider, 1);
}

CASE(MODE1_arrival_fits_the_modes_and_needs_a_target_that_survives)
{
	struct castport_mode modes[CASTPORT_MAX_MODES];
	struct monitor monitor;

	start_session();
	describe_monitor(&monitor);
	monitor.modes[monitor.arrive.list.num_modes++] = MODE(800, 600, 60);
	monitor.arrive.target = MODE(800, 600, 60);
	CHECK_EQ(IOCTL(ARRIVE, &monitor.arrive), -EINVAL);
	check_unplugged();

	monitor.arrive.target = TARGET_MODE;
	plug_this_monitor(&monitor);
	CHECK_EQ(get_modes(modes), 3);
	for (int i = 0; i < 3; i++)
		CHECK(same_mode(modes[i], monitor.modes[i]));
	CHECK(same_mode(get_status().target, TARGET_MODE));
}

CASE(MODE2_stereo_and_interlaced_modes_are_never_offered)
{
	static const uint8_t flags[] = { CASTPORT_MODE_STEREO, CASTPORT_MODE_INTERLACED };

	for (size_t i = 0; i < ARRAY_SIZE(flags); i++) {
		struct castport_mode modes[] = { MODE(1280, 720, 60), TARGET_MODE };

		modes[0].flags = flags[i];
		CHECK_EQ(fit(modes, 2, NULL, 0), 1);
		CHECK(same_mode(modes[0], TARGET_MODE));

		/* Not even as the only mode that the monitor has a timing for. */
		modes[0] = MODE(1280, 720, 60);
		modes[0].flags = flags[i];
		CHECK_EQ(fit(modes, 1, &TIMING(1280, 720, 60000), 1), 0);
	}
}

CASE(MODE2_a_stereo_or_interlaced_target_is_refused)
{
	struct castport_mode target = OTHER_MODE;
	struct monitor monitor;

	start_session();
	describe_monitor(&monitor);
	monitor.arrive.target.flags = CASTPORT_MODE_INTERLACED;
	CHECK_EQ(IOCTL(ARRIVE, &monitor.arrive), -EINVAL);
	plug_monitor();
	target.flags = CASTPORT_MODE_STEREO;
	CHECK_EQ(IOCTL(SET_TARGET, &target), -EINVAL);
}

/* Returns the divider of 1080p at @stream_hz on a monitor with two 1080p rates, or 0 if none. */
static int divider_of_two(uint16_t stream_hz, uint32_t first_mhz, uint32_t second_mhz)
{
	/* One mode always fits, so that the monitor's timings are never ignored. */
	struct castport_mode modes[] = { TARGET_MODE, MODE(1920, 1080, stream_hz) };
	const struct castport_timing timings[] = {
		TIMING(640, 480, 60000),
		TIMING(1920, 1080, first_mhz),
		TIMING(1920, 1080, second_mhz),
	};
	int count = fit(modes, ARRAY_SIZE(modes), timings, ARRAY_SIZE(timings));

	CHECK(count == 1 || count == 2);
	return count == 2 ? modes[1].vsync_divider : 0;
}

static int divider(uint16_t stream_hz, uint32_t monitor_mhz)
{
	return divider_of_two(stream_hz, monitor_mhz, monitor_mhz);
}

CASE(MODE3_240_hz_over_30_gives_8)
{
	CHECK_EQ(divider(30, 240000), 8);
}

CASE(MODE3_1080p30_survives_a_1080p60_monitor_with_divider_2)
{
	CHECK_EQ(divider(60, 60000), 1);
	CHECK_EQ(divider(30, 60000), 2);
}

CASE(MODE3_rates_of_1000_over_1001_count_as_whole)
{
	CHECK_EQ(divider(60, 59940), 1);
	CHECK_EQ(divider(30, 59940), 2);
	CHECK_EQ(divider(24, 23976), 1);
	CHECK_EQ(divider(24, 119880), 5);
}

CASE(MODE3_the_rate_may_be_off_by_one_per_cent)
{
	CHECK_EQ(divider(60, 59399), 0);
	CHECK_EQ(divider(60, 59400), 1);
	CHECK_EQ(divider(60, 60600), 1);
	CHECK_EQ(divider(60, 60601), 0);
}

CASE(MODE3_the_divider_is_a_whole_number)
{
	CHECK_EQ(divider(24, 60000), 0);
	CHECK_EQ(divider(50, 60000), 0);
	CHECK_EQ(divider(60, 30000), 0);
	CHECK_EQ(divider(60, 58000), 0);
}

CASE(MODE3_the_smallest_divider_is_taken)
{
	CHECK_EQ(divider_of_two(30, 240000, 60000), 2);
	CHECK_EQ(divider_of_two(30, 60000, 240000), 2);
}

CASE(MODE3_the_divider_is_at_most_63)
{
	CHECK_EQ(divider(24, 63 * 24000), 63);
	CHECK_EQ(divider(24, 64 * 24000), 0);
}

CASE(MODE3_the_stream_is_never_slower_than_23_9_hz)
{
	CHECK_EQ(divider(24, 48000), 2);
	CHECK_EQ(divider(24, 23900), 1);
	CHECK_EQ(divider(24, 23899), 0);
	CHECK_EQ(divider(23, 46000), 0);
	CHECK_EQ(divider(20, 60000), 0);
}

CASE(MODE3_the_control_node_gives_the_divider_of_every_mode)
{
	struct castport_mode modes[CASTPORT_MAX_MODES];

	plug_monitor();
	CHECK_EQ(get_modes(modes), 3);
	for (int i = 0; i < 3; i++)
		CHECK_EQ(modes[i].vsync_divider, 60 / modes[i].refresh_hz);
	CHECK_OK(IOCTL(SET_TARGET, &HALF_RATE_MODE));
	CHECK_EQ(get_status().target.vsync_divider, 2);
}

CASE(MODE6_a_modeset_asks_the_driver_to_renegotiate_and_does_not_wait)
{
	struct picture picture = { .mode = OTHER_MODE };
	struct castport_message message;
	struct castport_mode asked;

	turn_on_screen();
	CHECK_OK(backend.show(&picture));
	CHECK_OK(next_message(TIMEOUT_MS, &message));
	CHECK_EQ(message.type, CASTPORT_MESSAGE_MODE);
	CHECK_EQ(message.size, sizeof(asked));
	memcpy(&asked, message.data, sizeof(asked));
	CHECK(same_mode(asked, OTHER_MODE));
	CHECK(same_mode(get_status().target, TARGET_MODE));

	CHECK_OK(IOCTL(SET_TARGET, &asked));
	CHECK_OK(reply(message.id, 0));
	CHECK(same_mode(get_status().target, OTHER_MODE));
	CHECK(backend.connected());
}

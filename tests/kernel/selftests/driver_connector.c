// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The target, its monitor and its modes, as DRM shows them. */
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

#include "device.h"
#include "system.h"

static void require_no_device_tree(void)
{
	require(!exists("/sys/class/misc/castport0/device/of_node"),
		"a device that the module's parameters describe");
}

static int count_connectors(void)
{
	int fd = kms_open_driver("castport"), count;
	drmModeRes *resources;

	if (fd < 0)
		return 0;
	resources = drmModeGetResources(fd);
	count = resources ? resources->count_connectors : 0;
	drmModeFreeResources(resources);
	close(fd);
	return count;
}

static bool kernel_said(int kmsg, const char *first, const char *second)
{
	char line[2048];
	ssize_t size;

	while ((size = read(kmsg, line, sizeof(line) - 1)) > 0) {
		line[size] = '\0';
		if (strstr(line, first) && strstr(line, second))
			return true;
	}
	return false;
}

CASE(TARGET1_asked_for_two_targets_the_device_fails_to_probe_and_says_why)
{
	int kmsg = close_later(open("/dev/kmsg", O_RDONLY | O_NONBLOCK | O_CLOEXEC));

	require_no_device_tree();
	CHECK_EQ(count_connectors(), 1);
	lseek(kmsg, 0, SEEK_END);
	reload_castport("targets=2");
	CHECK(!exists(CONTROL_NODE));
	CHECK_EQ(count_connectors(), 0);
	CHECK(kernel_said(kmsg, "castport", "target"));
}

CASE(TARGET2_asked_for_none_there_is_no_target_and_no_control_node)
{
	require_no_device_tree();
	CHECK(reload_castport("targets=0"));
	CHECK(!exists(CONTROL_NODE));
	CHECK_EQ(count_connectors(), 0);
}

CASE(TARGET3_the_target_is_a_virtual_connector_whose_technology_is_miracast)
{
	struct kms_property technology;
	drmModeConnector *connector;
	uint32_t type;

	open_context();
	CHECK_EQ(get_info().target_id, card.connector);
	connector = drmModeGetConnector(card.fd, card.connector);
	CHECK(connector);
	type = connector->connector_type;
	drmModeFreeConnector(connector);
	CHECK_EQ(type, DRM_MODE_CONNECTOR_VIRTUAL);

	technology = property(card.connector, CASTPORT_PROP_TECHNOLOGY);
	CHECK(!strcmp(technology.text, "Miracast"));
	CHECK_EQ(drmModeConnectorSetProperty(card.fd, card.connector, technology.id,
					     technology.value), -EINVAL);
}

CASE(TARGET4_the_status_follows_the_monitor_with_no_poll_and_no_probe)
{
	change_setting("/sys/module/drm_kms_helper/parameters/poll", "N");
	plug_monitor();
	CHECK(!strcmp(connector_attribute("status"), "connected"));
	CHECK_OK(IOCTL(DEPART, NULL));
	CHECK_OK(backend.wait_hotplug(TIMEOUT_MS));
	CHECK(!strcmp(connector_attribute("status"), "disconnected"));
}

static void check_connector_is_empty(void)
{
	uint8_t edid[256];

	CHECK(!kms_connected(&card));
	CHECK_EQ(kms_modes(&card, NULL, 0), 0);
	CHECK_EQ(kms_edid(&card, edid, sizeof(edid)), 0);
}

CASE(TARGET5_without_a_monitor_the_connector_has_no_modes_and_no_edid)
{
	need_device();
	check_connector_is_empty();
	start_session();
	check_connector_is_empty();
	turn_on_screen();
	close_context();
	check_connector_is_empty();
}

/* The connector's state at the moment that a listener receives a hotplug. */
struct connector_snapshot {
	bool connected;
	int num_modes;
	struct kms_property edid;
	struct kms_property type;
};

static int look_at_hotplug(void *data)
{
	struct connector_snapshot *look = data;
	int ret = backend.wait_hotplug(TIMEOUT_MS);
	drmModeConnector *connector;

	if (ret)
		return ret;
	connector = drmModeGetConnectorCurrent(card.fd, card.connector);
	look->connected = connector && connector->connection == DRM_MODE_CONNECTED;
	drmModeFreeConnector(connector);
	ret = kms_get_property(&card, card.connector, "EDID", &look->edid) ?:
	      kms_get_property(&card, card.connector, CASTPORT_PROP_MONITOR_TYPE, &look->type);
	look->num_modes = kms_modes(&card, NULL, 0);
	return ret;
}

CASE(TARGET6_arrival_sends_one_uevent_with_everything_in_place)
{
	struct connector_snapshot look = {};
	struct monitor monitor;
	struct job *listener;

	start_session();
	describe_monitor(&monitor);
	monitor.arrive.monitor_type = CASTPORT_MONITOR_UDI;
	listener = start_job(look_at_hotplug, &look);
	CHECK(job_blocks(listener));
	CHECK_OK(IOCTL(ARRIVE, &monitor.arrive));
	CHECK_OK(finish_job(listener));
	CHECK(look.connected);
	CHECK(look.edid.value);
	CHECK_EQ(look.type.value, CASTPORT_MONITOR_UDI);
	CHECK_EQ(look.num_modes, 3);
	CHECK_EQ(backend.wait_hotplug(3 * QUIET_MS), -ETIMEDOUT);

	CHECK_OK(IOCTL(DEPART, NULL));
	CHECK_OK(backend.wait_hotplug(TIMEOUT_MS));
	CHECK(!kms_connected(&card));
	CHECK_EQ(backend.wait_hotplug(3 * QUIET_MS), -ETIMEDOUT);
}

CASE(TARGET7_the_monitor_type_is_a_read_only_property)
{
	static const struct {
		int32_t type;
		const char *name;
	} rows[] = {
		{ CASTPORT_MONITOR_HDMI, "HDMI" },
		{ CASTPORT_MONITOR_DVI, "DVI" },
		{ CASTPORT_MONITOR_OTHER, "Other" },
		{ CASTPORT_MONITOR_MIRACAST, "Miracast" },
	};
	struct kms_property type;
	struct monitor monitor;

	describe_monitor(&monitor);
	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		checking(rows[i].name);
		monitor.arrive.monitor_type = rows[i].type;
		plug_this_monitor(&monitor);
		type = property(card.connector, CASTPORT_PROP_MONITOR_TYPE);
		CHECK(!strcmp(type.text, rows[i].name));
		CHECK(type.flags & DRM_MODE_PROP_IMMUTABLE);
		CHECK_OK(IOCTL(DEPART, NULL));
		CHECK_OK(backend.wait_hotplug(TIMEOUT_MS));
	}
}

CASE(TARGET11_the_edid_reaches_the_connector_byte_for_byte)
{
	struct monitor monitor;
	uint8_t edid[512];

	describe_monitor(&monitor);
	plug_this_monitor(&monitor);
	CHECK_EQ(kms_edid(&card, edid, sizeof(edid)), sizeof(monitor.edid));
	CHECK(!memcmp(edid, monitor.edid, sizeof(monitor.edid)));
}

CASE(MODE1_the_connector_lists_the_fitted_modes_and_not_those_of_the_edid)
{
	plug_monitor();
	CHECK_EQ(kms_modes(&card, NULL, 0), 3);
	CHECK_EQ(drm_mode(TARGET_MODE).vrefresh, 60);
	CHECK_EQ(drm_mode(OTHER_MODE).vrefresh, 60);
	CHECK_EQ(drm_mode(HALF_RATE_MODE).vrefresh, 30);
}

static int try_mode(drmModeModeInfo mode)
{
	struct kms_update update = {
		.buffer = dumb_buffer(mode.hdisplay, mode.vdisplay),
		.mode = &mode,
		.flags = DRM_MODE_ATOMIC_TEST_ONLY,
	};

	return kms_commit(&card, &update);
}

CASE(MODE1_a_made_up_mode_is_refused_if_it_is_larger_or_faster_than_the_monitor)
{
	drmModeModeInfo mode;

	plug_monitor();
	mode = drm_mode(OTHER_MODE);
	mode.hdisplay += 2;
	CHECK_EQ(try_mode(mode), -EINVAL);

	mode = drm_mode(OTHER_MODE);
	mode.vdisplay += 2;
	CHECK_EQ(try_mode(mode), -EINVAL);

	mode = drm_mode(TARGET_MODE);
	mode.clock = mode.clock * 5 / 4;
	CHECK_EQ(try_mode(mode), -EINVAL);

	mode = drm_mode(TARGET_MODE);
	mode.clock *= 2;
	mode.htotal *= 2;
	CHECK_OK(try_mode(mode));
}

/* Sets a mode that the connector does not list. Its frame must reach the reader. */
static void set_added_mode(drmModeModeInfo mode, uint16_t width, uint16_t height)
{
	struct kms_update update = { .buffer = dumb_buffer(width, height), .mode = &mode };
	struct castport_frame frame;

	mode.hdisplay = width;
	mode.vdisplay = height;
	CHECK_OK(kms_commit(&card, &update));
	frame = take_frame();
	CHECK_EQ(frame.layout.width, width);
	CHECK_EQ(frame.layout.height, height);
}

CASE(MODE4_a_mode_that_a_desktop_adds_is_scaled_to_the_target)
{
	struct castport_message message;
	drmModeModeInfo mode;

	turn_on_screen();
	mode = drm_mode(TARGET_MODE);
	set_added_mode(mode, 640, 360);

	checking("another rate");
	mode.clock = mode.clock * 56 / 60;
	set_added_mode(mode, 640, 480);

	checking("doubled lines, as Xorg adds");
	mode = drm_mode(TARGET_MODE);
	mode.flags |= DRM_MODE_FLAG_DBLSCAN;
	mode.clock *= 2;
	set_added_mode(mode, 320, 240);

	CHECK_EQ(next_message(0, &message), -ETIMEDOUT);
}

CASE(MODE6_an_added_mode_larger_than_the_target_asks_for_a_mode_that_contains_it)
{
	struct castport_message message;
	struct castport_mode asked;

	turn_on_screen();
	set_added_mode(drm_mode(OTHER_MODE), 720, 400);
	CHECK_OK(next_message(TIMEOUT_MS, &message));
	CHECK_EQ(message.type, CASTPORT_MESSAGE_MODE);
	memcpy(&asked, message.data, sizeof(asked));
	CHECK(same_mode(asked, OTHER_MODE));
}

CASE(MODE2_a_made_up_interlaced_or_stereo_mode_is_refused)
{
	drmModeModeInfo mode;

	plug_monitor();
	CHECK_OK(drmSetClientCap(card.fd, DRM_CLIENT_CAP_STEREO_3D, 1));
	CHECK_OK(try_mode(drm_mode(TARGET_MODE)));

	/* Its field rate is that of an offered mode. */
	mode = drm_mode(HALF_RATE_MODE);
	mode.flags |= DRM_MODE_FLAG_INTERLACE;
	CHECK_EQ(try_mode(mode), -EINVAL);

	mode = drm_mode(TARGET_MODE);
	mode.flags |= DRM_MODE_FLAG_3D_SIDE_BY_SIDE_HALF;
	CHECK_EQ(try_mode(mode), -EINVAL);
}

static void set_mode(struct castport_mode mode)
{
	struct picture picture = { .mode = mode };

	CHECK_OK(backend.show(&picture));
}

CASE(MODE3_a_property_gives_the_divider_of_the_active_mode)
{
	plug_monitor();
	CHECK_EQ(property(card.connector, CASTPORT_PROP_VSYNC_DIVIDER).value, 0);
	set_mode(HALF_RATE_MODE);
	CHECK_EQ(property(card.connector, CASTPORT_PROP_VSYNC_DIVIDER).value, 2);
	set_mode(TARGET_MODE);
	CHECK_EQ(property(card.connector, CASTPORT_PROP_VSYNC_DIVIDER).value, 1);
}

static struct kms_event vblank_after(uint32_t count)
{
	struct kms_event event;

	CHECK_OK(kms_request_vblank(&card, count));
	CHECK_OK(kms_wait_event(&card, TIMEOUT_MS, &event));
	return event;
}

/* Uses the events' own timestamps and sequence numbers, so a late reader does not matter. */
static long long vblank_period_us(void)
{
	struct kms_event first = vblank_after(2), last = vblank_after(6);

	CHECK(last.sequence - first.sequence >= 6);
	return (last.time_us - first.time_us) / (last.sequence - first.sequence);
}

CASE(MODE3_vblanks_run_at_the_rate_of_the_stream)
{
	plug_monitor();
	set_mode(HALF_RATE_MODE);
	CHECK_NEAR(vblank_period_us(), 33333, 100);
	set_mode(TARGET_MODE);
	CHECK_NEAR(vblank_period_us(), 16667, 50);
}

/* Returns when the vblank timer is next due, or 0 while its handler runs. */
static long long timer_due_ns(void)
{
	const char *timers = read_text("/proc/timer_list");
	const char *timer = strstr(timers, "castport_vblank") ?: strstr(timers, "drm_vblank_timer");
	long long due_ns = 0;

	if (timer)
		CHECK_EQ(sscanf(timer, "%*[^#]# expires at %lld", &due_ns), 1);
	return due_ns;
}

/* DRM derives vblank counts from timestamps, so its events would hide a timer that is too fast. */
CASE(MODE3_the_timer_is_due_only_once_a_frame)
{
	const long long period_ns = 1000000000 / HALF_RATE_MODE.refresh_hz;
	long long last_ns = 0;

	require(exists("/proc/timer_list") && exists("/proc/kallsyms"), "CONFIG_KALLSYMS");
	plug_monitor();
	set_mode(HALF_RATE_MODE);
	/* DRM's own timer runs only while somebody waits for vblanks. */
	for (int steps = 0, vblanks = 0; steps < 12; vblank_after(1)) {
		long long due_ns = timer_due_ns();

		CHECK(++vblanks < 1000);
		if (due_ns && last_ns && due_ns != last_ns) {
			CHECK_EQ((due_ns - last_ns) % period_ns, 0);
			steps++;
		}
		last_ns = due_ns ?: last_ns;
	}
}

static void check_only_preferred(struct castport_mode target)
{
	drmModeModeInfo modes[3];

	CHECK_EQ(kms_modes(&card, modes, 3), 3);
	for (int i = 0; i < 3; i++) {
		struct castport_mode mode = MODE(modes[i].hdisplay, modes[i].vdisplay,
						 modes[i].vrefresh);

		CHECK_EQ(!!(modes[i].type & DRM_MODE_TYPE_PREFERRED), same_mode(mode, target));
	}
}

CASE(MODE6_the_negotiated_mode_is_the_only_preferred_one)
{
	plug_monitor();
	check_only_preferred(TARGET_MODE);
	CHECK_OK(IOCTL(SET_TARGET, &HALF_RATE_MODE));
	check_only_preferred(HALF_RATE_MODE);
}

CASE(MODE6_with_a_scaling_mode_the_target_stays)
{
	struct kms_update update = { .scaling = DRM_MODE_SCALE_ASPECT };
	drmModeModeInfo mode;

	turn_on_screen();
	mode = drm_mode(OTHER_MODE);
	update.mode = &mode;
	update.buffer = dumb_buffer(720, 480);
	CHECK_OK(kms_commit(&card, &update));
	CHECK_EQ(take_frame().layout.width, 720);
	CHECK_EQ(next_message(QUIET_MS, NULL), -ETIMEDOUT);
	CHECK(same_mode(get_status().target, TARGET_MODE));
}

static uint64_t link_status_after_replug(struct monitor *monitor)
{
	set_mode(OTHER_MODE);
	close_context();
	CHECK_OK(backend.wait_hotplug(TIMEOUT_MS));
	plug_this_monitor(monitor);
	return property(card.connector, "link-status").value;
}

CASE(the_link_is_bad_only_when_the_new_monitor_lacks_the_active_mode)
{
	struct monitor monitor;

	plug_monitor();
	describe_monitor(&monitor);
	CHECK_EQ(link_status_after_replug(&monitor), DRM_MODE_LINK_STATUS_GOOD);
	monitor.modes[0] = MODE(1920, 1080, 60);
	CHECK_EQ(link_status_after_replug(&monitor), DRM_MODE_LINK_STATUS_BAD);
}

CASE(the_parameters_of_the_module_reach_the_context)
{
	static const char parameters[] =
		"max_width=800 max_height=600 max_refresh_hz=30 chunk_queue_depth=16 driver_name=x";
	struct castport_info info;

	require_no_device_tree();
	CHECK(reload_castport(parameters));
	open_context();
	info = get_info();
	CHECK_EQ(info.max_width, 800);
	CHECK_EQ(info.max_height, 600);
	CHECK_EQ(info.max_refresh_hz, 30);
	CHECK_EQ(info.chunk_queue_depth, 16);
	CHECK(!strcmp(info.driver_name, "x"));
}

// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Tracepoints, the tools that record them, and debugfs. */
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "device.h"
#include "system.h"

/* A separate trace instance leaves the system's trace buffer untouched. */
#define INSTANCE	"/sys/kernel/tracing/instances/castport-selftest"

static void remove_instance(void *unused)
{
	rmdir(INSTANCE);
}

static void report(uint32_t type, uint32_t code, int32_t value, uint64_t id)
{
	struct castport_statistic statistic = {
		.type = type, .code = code, .value = value,
		.chunk = { .id = id, .size_bytes = id ? 188 : 0 },
	};

	CHECK_OK(IOCTL(REPORT, &statistic));
}

static void make_every_report(void)
{
	uint64_t frame = turn_on_screen();
	struct castport_message message;

	CHECK_OK(complete_chunk(frame, 2));
	report(CASTPORT_STAT_CHUNK_SENT, 0, 0, CASTPORT_CHUNK_ID(frame, 2));
	report(CASTPORT_STAT_REPEAT, 0, 0, frame);
	report(CASTPORT_STAT_EVENT, CASTPORT_EVENT_IFRAME_REQUEST, 0, 0);
	CHECK_EQ(complete_chunk(frame + 1, 0), -EINVAL);
	CHECK_OK(backend.power_off());
	CHECK_OK(next_message(TIMEOUT_MS, &message));
	CHECK_OK(reply(message.id, -EIO));
	report(CASTPORT_STAT_STATUS, CASTPORT_STATUS_MISSING_KEEPALIVE, 42, 0);
	stop_session();
}

static void check_in_order(const char *text, const char *const *parts, size_t count)
{
	for (size_t i = 0; i < count; i++) {
		checking(parts[i]);
		text = strstr(text, parts[i]);
		CHECK(text);
	}
	checking(NULL);
}

/* What make_every_report() leaves in a trace. */
static void check_trace(const char *trace)
{
	static const char *const parts[] = {
		"castport_state:", "state=START_PENDING", "state=STARTED",
		"castport_hotplug:", "connected=1 monitor_type=5",
		"castport_chunk:", "type=FRAME_START frame=1 part=0",
		"type=ENCODE_COMPLETE frame=1 part=2 processing_us=1042 rate_kbps=15000",
		"castport_chunk_sent:", "frame=1 part=2 size_bytes=188",
		"castport_repeat:", "frame=1",
		"castport_protocol_event:", "event=IFRAME_REQUEST",
		"castport_chunk_reset:", "lost=1 cause=-22",
		"castport_message_sent:", "type=POWER size=4",
		"castport_message_done:", "type=POWER status=-5",
		"castport_status:", "status=MISSING_KEEPALIVE diagnostic=42",
		"state=STOP_PENDING", "connected=0",
	};

	check_in_order(trace, parts, ARRAY_SIZE(parts));
}

static void require_tracefs(void)
{
	require(exists("/sys/kernel/tracing/instances"), "tracefs on /sys/kernel/tracing");
}

CASE(CHUNK13_every_report_is_a_tracepoint)
{
	require_tracefs();
	CHECK_OK(mkdir(INSTANCE, 0700));
	defer(remove_instance, NULL);
	CHECK_OK(write_text(INSTANCE "/events/castport/enable", "1"));
	make_every_report();
	check_trace(read_text(INSTANCE "/trace"));
}

static void remove_folder(void *folder)
{
	char command[64];

	snprintf(command, sizeof(command), "rm -r %s", (char *)folder);
	CHECK_OK(system(command));
}

/* Runs a command, and shows its output as TAP comments only if it fails. */
static void run_in(const char *folder, const char *command)
{
	char line[768];

	snprintf(line, sizeof(line), "cd %s && (%s) >log 2>&1 || ! sed 's/^/# /' log", folder,
		 command);
	CHECK_OK(system(line));
}

/* The tool records this program running the case above. Both commands use the file "data". */
static void check_tool(const char *tool, const char *record, const char *print)
{
	static char folder[32];
	char text[512];

	require_tracefs();
	snprintf(text, sizeof(text), "command -v %s >/dev/null", tool);
	require(!system(text), tool);
	snprintf(folder, sizeof(folder), "/tmp/castport-XXXXXX");
	CHECK(mkdtemp(folder));
	defer(remove_folder, folder);

	/* Under emulation, perf would spend most of a minute on the kernel's symbols. */
	change_setting("/proc/sys/kernel/kptr_restrict", "2");
	snprintf(text, sizeof(text), "%s %s /proc/%d/exe is_a_tracepoint", tool, record, getpid());
	run_in(folder, text);
	snprintf(text, sizeof(text), "%s %s >text", tool, print);
	run_in(folder, text);
	snprintf(text, sizeof(text), "%s/text", folder);
	check_trace(read_text(text));
}

CASE(CHUNK13_trace_cmd_records_the_tracepoints)
{
	check_tool("trace-cmd", "record -o data -e castport", "report -N -i data");
}

CASE(CHUNK13_perf_records_the_tracepoints)
{
	check_tool("perf", "record -o data -a -B -N --synth=no --no-bpf-event -e 'castport:*'",
		   "script -i data -F trace:event,trace");
}

static const char *read_debugfs(void)
{
	char path[64];

	require(exists("/sys/kernel/debug/dri"), "debugfs on /sys/kernel/debug");
	snprintf(path, sizeof(path), "/sys/kernel/debug/dri/%u/castport", card_index());
	return read_text(path);
}

CASE(debugfs_shows_the_state_of_the_port)
{
	static const char *const idle[] = { "context: no", "connected: no", "target: none" };
	static const char *const busy[] = {
		"context: yes", "state: started", "last frame: 2", "held frame: 2", "chunks: 1 of",
		"connected: yes", "modes: 3", "target: 640x480@60", "active mode: 640x480@60",
	};

	need_device();
	check_in_order(read_debugfs(), idle, ARRAY_SIZE(idle));
	CHECK_OK(complete_chunk(turn_on_screen(), 0));
	show(1, NULL, 0);
	acquire();
	check_in_order(read_debugfs(), busy, ARRAY_SIZE(busy));
	close_context();
	check_in_order(read_debugfs(), idle, ARRAY_SIZE(idle));
}

/* SPDX-License-Identifier: MIT */
/* Runs one session on /dev/castport0 with plain ioctls, until its standard input is readable. */
#include <errno.h>
#include <fcntl.h>
#include <stdint.h>
#include <sys/ioctl.h>

#include "port.h"

static int node;

static int control(unsigned long request, void* argument) {
    return ioctl(node, request, argument) < 0 ? -errno : 0;
}

static int next_chunks(struct castport_next_chunks* request) {
    return control(CASTPORT_IOCTL_NEXT_CHUNKS, request);
}

static int report(struct castport_statistic* statistic) {
    return control(CASTPORT_IOCTL_REPORT, statistic);
}

static int set_state(__u32 state) {
    struct castport_set_state request = {state};
    return control(CASTPORT_IOCTL_SET_STATE, &request);
}

static void answer_messages(const struct port* port) {
    for (;;) {
        struct castport_next_message next = {
            .wait = {.timeout_ms = -1, .num_events = 1, .events = {STDIN_FILENO}}};
        const int result = control(CASTPORT_IOCTL_NEXT_MESSAGE, &next);
        if (result == -ECANCELED)
            return;
        CHECK(result == 0);
        obey(port, &next.message);
        struct castport_message reply = {.id = next.message.id};
        CHECK(control(CASTPORT_IOCTL_REPLY, &reply) == 0);
        CHECK(control(CASTPORT_IOCTL_REPLY, &reply) == -ENOENT);
    }
}

static void check_log(void) {
    static struct castport_log_record records[256];
    struct castport_read_log log = {.records_ptr = (uintptr_t)records, .count = 256};
    CHECK(control(CASTPORT_IOCTL_READ_LOG, &log) == 0 && log.lost == 0);

    __u32 seen = 0;
    for (__u32 i = 0; i < log.count; i++) {
        const struct castport_statistic* statistic = &records[i].statistic;
        CHECK(records[i].time_ns > 0);
        CHECK(statistic->type != CASTPORT_STAT_CHUNK_SENT || statistic->chunk.size_bytes == 1234);
        if (statistic->type < 32)
            seen |= 1U << statistic->type;
    }
    for (int type = CASTPORT_STAT_CHUNK; type <= CASTPORT_STAT_STATUS; type++)
        CHECK(seen & 1U << type);
    for (int type = CASTPORT_STAT_STATE; type <= CASTPORT_STAT_CHUNK_RESET; type++)
        CHECK(seen & 1U << type);
}

int main(void) {
    const struct port port = {control, next_chunks, report, STDOUT_FILENO};
    node = open("/dev/castport0", O_RDWR | O_CLOEXEC);
    CHECK(node >= 0);
    CHECK(open("/dev/castport0", O_RDWR | O_CLOEXEC) < 0 && errno == EBUSY);
    CHECK(set_state(CASTPORT_STATE_STARTED) == -EPROTO);
    CHECK(set_state(CASTPORT_STATE_START_PENDING) == 0);
    CHECK(set_state(CASTPORT_STATE_STARTED) == 0);

    plug_in(&port);
    send_frame(&port, read_frame(&port));
    answer_messages(&port);

    struct castport_statistic end = {CASTPORT_STAT_STATUS, CASTPORT_STATUS_SINK_DISCONNECT_REQUEST,
                                     -ECONNRESET};
    CHECK(report(&end) == 0);
    CHECK(control(CASTPORT_IOCTL_DEPART, NULL) == 0);
    CHECK(control(CASTPORT_IOCTL_DEPART, NULL) == -ENOTCONN);
    CHECK(set_state(CASTPORT_STATE_STOP_PENDING) == 0);
    CHECK(set_state(CASTPORT_STATE_STOPPED) == 0);
    check_log();
    return 0;
}

/* SPDX-License-Identifier: MIT */
#include "port.h"

#include <errno.h>
#include <stdint.h>
#include <string.h>
#include <sys/mman.h>

#define XRGB8888 0x34325258
#define ROTATE_0 1

static void check_info(const struct port* port) {
    struct castport_info info;
    CHECK(port->control(CASTPORT_IOCTL_GET_INFO, &info) == 0);
    CHECK(info.version >= CASTPORT_UAPI_VERSION);
    CHECK(info.max_width >= 4096 && info.max_height >= 2160 && info.max_refresh_hz >= 60);
    CHECK(info.max_chunk_private_size >= 8 && info.chunk_queue_depth >= 256);

    struct castport_private request = {0};
    CHECK(port->control(CASTPORT_IOCTL_PRIVATE, &request) == -EOPNOTSUPP);
}

void plug_in(const struct port* port) {
    static const uint8_t edid[128] = {0, 255, 255, 255, 255, 255, 255, 0, [18] = 1, 3, [127] = 2};
    static const struct castport_timing timings[] = {{640, 480, 60000}, {800, 600, 60000}};
    struct castport_mode modes[] = {{1280, 720, 60}, {640, 480, 60}, {800, 600, 30}};
    check_info(port);

    struct castport_mode_list list = {(uintptr_t)modes, (uintptr_t)timings, 3, 2};
    CHECK(port->control(CASTPORT_IOCTL_FIT_MODES, &list) == 0);
    CHECK(list.num_modes == 2 && modes[0].width == 640 && modes[0].vsync_divider == 1);
    CHECK(modes[1].width == 800 && modes[1].vsync_divider == 2);

    struct castport_arrive arrive = {.list = list,
                                     .target = modes[0],
                                     .edid_ptr = (uintptr_t)edid,
                                     .edid_size = sizeof edid,
                                     .monitor_type = CASTPORT_MONITOR_HDMI,
                                     .flags = CASTPORT_MONITOR_FLAG_EDID_SUPPLIED};
    CHECK(port->control(CASTPORT_IOCTL_ARRIVE, &arrive) == 0);
    CHECK(port->control(CASTPORT_IOCTL_ARRIVE, &arrive) == -EISCONN);
    arrive.flags |= CASTPORT_ARRIVE_UPDATE;
    CHECK(port->control(CASTPORT_IOCTL_ARRIVE, &arrive) == 0);
    CHECK(port->control(CASTPORT_IOCTL_SET_TARGET, &modes[0]) == 0);

    struct castport_status status;
    CHECK(port->control(CASTPORT_IOCTL_GET_STATUS, &status) == 0);
    CHECK(status.state == CASTPORT_STATE_STARTED && status.connected == 1);
    CHECK(status.monitor_type == CASTPORT_MONITOR_HDMI);
    CHECK(status.flags & CASTPORT_MONITOR_FLAG_EDID_SUPPLIED);
    CHECK(memcmp(&status.target, &modes[0], sizeof status.target) == 0);

    struct castport_mode listed[2];
    list = (struct castport_mode_list){.modes_ptr = (uintptr_t)listed, .num_modes = 1};
    CHECK(port->control(CASTPORT_IOCTL_GET_MODES, &list) == -EMSGSIZE && list.num_modes == 2);
    CHECK(port->control(CASTPORT_IOCTL_GET_MODES, &list) == 0);
    CHECK(listed[0].width + listed[1].width == 640 + 800);
    dprintf(port->out, "plugged in\n");
}

static uint32_t read_pixel(int fd, const struct castport_layout* layout, size_t x, size_t y) {
    uint32_t pixel;
    uint8_t* bytes = mmap(NULL, layout->buffer_size, PROT_READ, MAP_SHARED, fd, 0);
    CHECK(bytes != MAP_FAILED);
    memcpy(&pixel, bytes + layout->offset + y * layout->stride + x * sizeof pixel, sizeof pixel);
    munmap(bytes, layout->buffer_size);
    return pixel & 0xffffff;
}

__u64 read_frame(const struct port* port) {
    for (;;) {
        struct castport_acquire acquire = {.wait.timeout_ms = -1};
        CHECK(port->control(CASTPORT_IOCTL_ACQUIRE, &acquire) == 0);
        const struct castport_frame* frame = &acquire.frame;
        const struct castport_layout* layout = &frame->layout;
        struct castport_acquire second = {.flags = CASTPORT_ACQUIRE_REFRESH};
        CHECK(port->control(CASTPORT_IOCTL_ACQUIRE, &second) == -EBUSY);

        uint32_t pixel = 0;
        if (acquire.fd >= 0) {
            CHECK(frame->number > 0 && frame->time_ns > 0 && layout->buffer_id != 0);
            CHECK(layout->format == XRGB8888 && layout->rotation == ROTATE_0);
            CHECK(frame->num_damage == 1 && frame->damage[0].x1 == 0 && frame->damage[0].y1 == 0);
            CHECK(frame->damage[0].x2 == 640 && frame->damage[0].y2 == 480);
            pixel = read_pixel(acquire.fd, layout, 120, 50);
            close(acquire.fd);
        }
        struct castport_release release = {frame->number};
        const int released = port->control(CASTPORT_IOCTL_RELEASE, &release);
        CHECK(released == 0 || released == -ESTALE);
        CHECK(port->control(CASTPORT_IOCTL_RELEASE, &release) == -ENOENT);
        if (acquire.fd >= 0 && released == 0) {
            dprintf(port->out, "frame %ux%u, with #%06x at 120,50\n", layout->width, layout->height,
                    pixel);
            return frame->number;
        }
    }
}

static void must_report(const struct port* port, struct castport_statistic statistic) {
    CHECK(port->report(&statistic) == 0);
}

void send_frame(const struct port* port, __u64 number) {
    const __u64 id = CASTPORT_CHUNK_ID(number, 7);
    const __u32 record_size = CASTPORT_CHUNK_RECORD_SIZE(5);
    struct castport_chunk chunk = {.info = {CASTPORT_CHUNK_ENCODE_COMPLETE, 1234, id, 56, 7890},
                                   .private_size = 5,
                                   .private_data = "slice"};
    struct castport_chunk taken;
    struct castport_next_chunks next = {.buffer_ptr = (uintptr_t)&taken, .size = 8};
    CHECK(port->next_chunks(&next) == -ETIMEDOUT);
    CHECK(port->control(CASTPORT_IOCTL_CHUNK_COMPLETE, &chunk) == 0);
    CHECK(port->control(CASTPORT_IOCTL_CHUNK_COMPLETE, &chunk) == 0);
    CHECK(port->next_chunks(&next) == -EMSGSIZE && next.size == record_size);
    CHECK(port->next_chunks(&next) == 0 && next.size == record_size && next.outstanding == 1);
    CHECK(memcmp(&taken, &chunk, record_size) == 0);

    /* A bad chunk resets the queue, which still holds one. */
    chunk.private_size = UINT32_MAX;
    CHECK(port->control(CASTPORT_IOCTL_CHUNK_COMPLETE, &chunk) == -EINVAL);
    CHECK(port->next_chunks(&next) == -ECONNRESET);

    static const __u32 steps[] = {CASTPORT_CHUNK_COLOR_CONVERT_COMPLETE,
                                  CASTPORT_CHUNK_FRAME_DROPPED, CASTPORT_CHUNK_DRIVER_DEFINED_1,
                                  CASTPORT_CHUNK_DRIVER_DEFINED_2};
    for (size_t i = 0; i < sizeof steps / sizeof steps[0]; i++)
        must_report(port,
                    (struct castport_statistic){CASTPORT_STAT_CHUNK, .chunk = {steps[i], 0, id}});
    const struct castport_chunk_info sent = {.size_bytes = 1234, .id = id};
    must_report(port, (struct castport_statistic){CASTPORT_STAT_CHUNK_SENT, .chunk = sent});
    must_report(port, (struct castport_statistic){CASTPORT_STAT_REPEAT, .chunk = sent});
    must_report(port,
                (struct castport_statistic){CASTPORT_STAT_EVENT, CASTPORT_EVENT_IFRAME_REQUEST});
    dprintf(port->out, "sent\n");
}

void obey(const struct port* port, const struct castport_message* message) {
    if (message->type == CASTPORT_MESSAGE_POWER) {
        __u32 on;
        CHECK(message->size == sizeof on);
        memcpy(&on, message->data, sizeof on);
        dprintf(port->out, "power %u\n", on);
    } else {
        struct castport_mode mode;
        CHECK(message->type == CASTPORT_MESSAGE_MODE && message->size == sizeof mode);
        memcpy(&mode, message->data, sizeof mode);
        CHECK(port->control(CASTPORT_IOCTL_SET_TARGET, &mode) == 0);
        dprintf(port->out, "mode %ux%u@%u\n", mode.width, mode.height, mode.refresh_hz);
    }
}

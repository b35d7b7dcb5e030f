/* SPDX-License-Identifier: MIT */
/*
 * The smallest useful driver. In place of Wi-Fi Display it plugs in a fixed monitor, and tells
 * whoever connects about each frame in a line of text:
 *
 *   cc -shared -fPIC -pthread example.c $(pkg-config --cflags castport-driver) -o example.so
 *   castport cast --listen 127.0.0.1:7236 --source test --driver ./example.so
 *   nc 127.0.0.1 7236
 */
#include <castport/driver.h>
#include <errno.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

struct example {
    struct castport_host* host;
    const struct castport_callbacks* callbacks;
    int socket;
    pthread_t thread;
    bool running;
};

static int control(struct example* self, unsigned long request, void* argument) {
    return self->callbacks->io_control(self->host, request, argument);
}

static uint64_t now_us(void) {
    struct timespec now;
    timespec_get(&now, TIME_UTC);
    return now.tv_sec * UINT64_C(1000000) + now.tv_nsec / 1000;
}

/* A real driver passes on the sink's modes and EDID. This EDID is a header and a checksum. */
static int plug_in(struct example* self) {
    static const uint8_t edid[128] = {0x00, 0xff, 0xff,     0xff,     0xff,     0xff,
                                      0xff, 0x00, [18] = 1, [19] = 3, [127] = 2};
    static const struct castport_mode mode = {.width = 640, .height = 480, .refresh_hz = 60};
    struct castport_arrive arrive = {
        .list = {.modes_ptr = (uintptr_t)&mode, .num_modes = 1},
        .target = mode,
        .edid_ptr = (uintptr_t)edid,
        .edid_size = sizeof edid,
        .monitor_type = CASTPORT_MONITOR_MIRACAST,
        .flags = CASTPORT_MONITOR_FLAG_EDID_SUPPLIED,
    };
    return control(self, CASTPORT_IOCTL_ARRIVE, &arrive);
}

static int send_next_frame(struct example* self) {
    /* The wait also ends, with ECANCELED, when the peer speaks or hangs up. */
    struct castport_acquire acquire = {
        .wait = {.timeout_ms = -1, .num_events = 1, .events = {self->socket}}};
    const int result = control(self, CASTPORT_IOCTL_ACQUIRE, &acquire);
    if (result < 0)
        return result;

    /* An encoder would map acquire.fd and convert the damage here, and release at once. */
    const uint64_t started_us = now_us();
    const struct castport_frame* frame = &acquire.frame;
    struct castport_release release = {.number = frame->number};
    control(self, CASTPORT_IOCTL_RELEASE, &release);
    if (acquire.fd >= 0)
        close(acquire.fd);

    char line[80];
    const int size =
        snprintf(line, sizeof line, "frame %llu: %ux%u\n", (unsigned long long)frame->number,
                 frame->layout.width, frame->layout.height);
    /* The line stands for a picture of one slice. Neither its time nor its rate may be 0. */
    const struct castport_statistic encoded = {.type = CASTPORT_STAT_CHUNK,
                                               .chunk = {.type = CASTPORT_CHUNK_ENCODE_COMPLETE,
                                                         .id = CASTPORT_CHUNK_ID(frame->number, 0),
                                                         .size_bytes = size,
                                                         .processing_us = 1 + now_us() - started_us,
                                                         .rate_kbps = 1 + size * 8 * 60 / 1000}};
    self->callbacks->report_statistic(self->host, &encoded);
    const struct castport_statistic sent = {
        .type = CASTPORT_STAT_CHUNK_SENT,
        .chunk = {.id = CASTPORT_CHUNK_ID(frame->number, 0), .size_bytes = size}};
    self->callbacks->report_statistic(self->host, &sent);
    /* A peer that does not read must not keep stop waiting. */
    if (send(self->socket, line, size, MSG_DONTWAIT | MSG_NOSIGNAL) < 0 && errno != EAGAIN)
        return -ECANCELED;
    return 0;
}

static void* stream(void* context) {
    struct example* self = context;
    /* The port holds this back until start has returned. */
    int result = plug_in(self);
    while (result == 0)
        result = send_next_frame(self);

    /* ESHUTDOWN says that stop is on its way. */
    if (result != -ESHUTDOWN)
        self->callbacks->report_session_status(self->host,
                                               result == -ECANCELED
                                                   ? CASTPORT_STATUS_SINK_DISCONNECT_REQUEST
                                                   : CASTPORT_STATUS_CRITICAL_ERROR,
                                               result, NULL);
    return NULL;
}

static int create(struct castport_host* host, const struct castport_callbacks* callbacks,
                  void** context) {
    struct example* self = calloc(1, sizeof *self);
    if (!self)
        return -ENOMEM;
    self->host = host;
    self->callbacks = callbacks;
    *context = self;
    return 0;
}

static int start(void* context, int rtsp_socket, const struct castport_link_rates* link,
                 struct castport_session_info* info) {
    struct example* self = context;
    (void)link;
    self->socket = rtsp_socket;
    self->callbacks->set_detail(self->host, "mode", "640x480@60");
    info->flags = CASTPORT_SESSION_MONITOR_CONNECTED;
    const int error = pthread_create(&self->thread, NULL, stream, self);
    self->running = error == 0;
    return -error;
}

static void stop(void* context) {
    struct example* self = context;
    if (self->running)
        pthread_join(self->thread, NULL);
}

static int handle_message(void* context, const struct castport_message* message,
                          struct castport_message* reply) {
    (void)context;
    (void)reply;
    return message->type == CASTPORT_MESSAGE_POWER ? 0 : -EOPNOTSUPP;
}

int castport_query_driver(uint32_t version, uint32_t size, struct castport_driver* driver) {
    if (version != CASTPORT_DRIVER_VERSION || size < sizeof *driver)
        return -EPROTONOSUPPORT;
    *driver = (struct castport_driver){
        .size = sizeof *driver,
        .create = create,
        .destroy = free,
        .start = start,
        .stop = stop,
        .handle_message = handle_message,
    };
    return 0;
}

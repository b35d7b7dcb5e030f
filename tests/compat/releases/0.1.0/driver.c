/* SPDX-License-Identifier: MIT */
/*
 * A user-mode driver that uses every callback. It tells its peer of each step in a line of text,
 * and ends the session when the peer sends anything.
 */
#include <castport/driver.h>
#include <errno.h>
#include <pthread.h>
#include <semaphore.h>
#include <stddef.h>

#include "port.h"

static struct {
    struct castport_host* host;
    const struct castport_callbacks* callbacks;
    struct port port;
    pthread_t thread;
    sem_t rate_given;
    uint64_t max_bit_rate;
    int stopped;
    int rates_ended;
} self;

static int control(unsigned long request, void* argument) {
    return self.callbacks->io_control(self.host, request, argument);
}

static int next_chunks(struct castport_next_chunks* request) {
    return self.callbacks->get_next_chunks(self.host, request);
}

static int report(struct castport_statistic* statistic) {
    self.callbacks->report_statistic(self.host, statistic);
    return 0;
}

static void notify(void* context, const struct castport_data_rate* rate) {
    CHECK(context == &self.rate_given);
    if (rate)
        CHECK(rate->encoder_bit_rate > 0 && rate->encoder_bit_rate <= self.max_bit_rate);
    else
        self.rates_ended = 1;
    sem_post(&self.rate_given);
}

static void* stream(void* context) {
    const struct castport_link_sample sample = {
        .origin = CASTPORT_SAMPLE_SOCKET, .sent_bit_rate = 1000000, .delivered_bit_rate = 1000000};
    const struct castport_input key = {.type = CASTPORT_INPUT_KEY_UP, .id = 'a'};
    struct castport_set_state state = {CASTPORT_STATE_STOP_PENDING};

    plug_in(&self.port);
    CHECK(control(CASTPORT_IOCTL_SET_STATE, &state) == -EPERM);
    CHECK(self.callbacks->register_data_rate(self.host, NULL, NULL) == -EOPNOTSUPP);
    send_frame(&self.port, read_frame(&self.port));
    self.callbacks->report_link(self.host, &sample);
    self.callbacks->report_input(self.host, &key);
    CHECK(sem_wait(&self.rate_given) == 0 && !self.rates_ended);

    struct castport_next_chunks next = {
        .wait = {.timeout_ms = -1, .num_events = 1, .events = {self.port.out}, .signalled = 1}};
    CHECK(next_chunks(&next) == -ECANCELED && next.wait.signalled == 0);
    self.callbacks->report_session_status(self.host, CASTPORT_STATUS_SINK_DISCONNECT_REQUEST,
                                          -ECONNRESET, "the peer said goodbye");
    return context;
}

static int create(struct castport_host* host, const struct castport_callbacks* callbacks,
                  void** context) {
    CHECK(callbacks->size >= sizeof *callbacks);
    CHECK(callbacks->get_setting(host, "never-set") == NULL);
    self.host = host;
    self.callbacks = callbacks;
    *context = &self;
    return sem_init(&self.rate_given, 0, 0) < 0 ? -errno : 0;
}

static int start(void* context, int rtsp_socket, const struct castport_link_rates* link,
                 struct castport_session_info* info) {
    static const char* const settings[] = {"mode", "bitrate", "encoder", "audio", "own-setting"};
    CHECK(context == &self);
    self.port = (struct port){control, next_chunks, report, rtsp_socket};
    self.max_bit_rate = link->current_bit_rate;
    for (size_t i = 0; i < sizeof settings / sizeof settings[0]; i++) {
        const char* value = self.callbacks->get_setting(self.host, settings[i]);
        dprintf(rtsp_socket, "%s=%s ", settings[i], value ? value : "");
    }
    dprintf(rtsp_socket, "link=%llu\n", (unsigned long long)link->current_bit_rate);

    self.callbacks->set_detail(self.host, "own detail", "shown");
    self.callbacks->transcribe(self.host, "the driver's own line\n");
    CHECK(self.callbacks->register_data_rate(self.host, &self.rate_given, notify) == 0);
    CHECK(self.callbacks->register_data_rate(self.host, &self.rate_given, notify) == -EINVAL);
    info->flags = CASTPORT_SESSION_MONITOR_CONNECTED;
    return -pthread_create(&self.thread, NULL, stream, NULL);
}

static void stop(void* context) {
    CHECK(context == &self && pthread_join(self.thread, NULL) == 0);
    self.stopped = 1;
    dprintf(self.port.out, "stopped\n");
}

static void destroy(void* context) {
    CHECK(context == &self && self.stopped && self.rates_ended);
    fprintf(stderr, "destroyed\n");
}

static int handle_message(void* context, const struct castport_message* message,
                          struct castport_message* reply) {
    CHECK(context == &self && reply->size == 0);
    obey(&self.port, message);
    return 0;
}

int castport_query_driver(uint32_t version, uint32_t size, struct castport_driver* driver) {
    if (version != CASTPORT_DRIVER_VERSION || size < sizeof *driver)
        return -EPROTONOSUPPORT;
    *driver = (struct castport_driver){.size = sizeof *driver,
                                       .create = create,
                                       .destroy = destroy,
                                       .start = start,
                                       .stop = stop,
                                       .handle_message = handle_message};
    return 0;
}

/* SPDX-License-Identifier: MIT */
/* A driver that knows nothing of interfaces. It sends the sink one datagram when it stops. */
#include <castport/driver.h>
#include <errno.h>
#include <netinet/in.h>
#include <stddef.h>
#include <sys/socket.h>
#include <unistd.h>

static int stream = -1;

static int create(struct castport_host* host, const struct castport_callbacks* callbacks,
                  void** context) {
    (void)host;
    (void)callbacks;
    *context = &stream;
    return 0;
}

static void destroy(void* context) {
    (void)context;
}

static int start(void* context, int rtsp_socket, const struct castport_link_rates* link,
                 struct castport_session_info* info) {
    (void)context;
    (void)link;
    (void)info;
    struct sockaddr_in sink;
    socklen_t size = sizeof sink;
    stream = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (stream < 0 || getpeername(rtsp_socket, (struct sockaddr*)&sink, &size) < 0)
        return -errno;
    sink.sin_port = htons(19000);
    return connect(stream, (struct sockaddr*)&sink, size) < 0 ? -errno : 0;
}

static void stop(void* context) {
    (void)context;
    send(stream, "screen", 6, 0);
    close(stream);
}

static int handle_message(void* context, const struct castport_message* message,
                          struct castport_message* reply) {
    (void)context;
    (void)message;
    (void)reply;
    return -EOPNOTSUPP;
}

int castport_query_driver(uint32_t version, uint32_t size, struct castport_driver* driver) {
    if (version != CASTPORT_DRIVER_VERSION || size < sizeof *driver)
        return -EPROTONOSUPPORT;
    *driver = (struct castport_driver){
        .size = sizeof *driver,
        .create = create,
        .destroy = destroy,
        .start = start,
        .stop = stop,
        .handle_message = handle_message,
    };
    return 0;
}

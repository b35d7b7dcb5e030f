// SPDX-License-Identifier: MIT
// A driver that misbehaves to order. The setting named after an entry point says what that does
// (see act()), and each byte from the sink is a command (see obey()).
#include <castport/driver.h>
#include <poll.h>
#include <sys/eventfd.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <string>
#include <thread>

#include "tests/host/monitor.h"

namespace {

castport_host* host;
const castport_callbacks* calls;
int sink = -1;
int stopping = -1;
std::thread listener;

void detail(const char* name, const std::string& value) {
    calls->set_detail(host, name, value.c_str());
}

[[noreturn]] void hang() {
    for (;;)
        pause();
}

[[noreturn]] void crash() {
    const rlimit no_core{};
    setrlimit(RLIMIT_CORE, &no_core);
    std::fputs("last words\n", stderr);
    std::abort();
}

int act(const char* entry_point) {
    detail("call", entry_point);
    const char* setting = calls->get_setting(host, entry_point);
    const std::string action = setting != nullptr ? setting : "";
    if (action == "hang")
        hang();
    if (action == "crash")
        crash();
    if (action == "exit")
        _exit(0);
    if (action == "explain")
        calls->report_session_status(host, CASTPORT_STATUS_CRITICAL_ERROR, 4242,
                                     "no such\nencoder; try another");
    if (action == "fork") {
        const pid_t child = fork();
        if (child == 0)
            hang();
        detail("child", std::to_string(child));
    }
    return action == "fail" || action == "explain" ? -EIO : 0;
}

void obey(char command) {
    if (command >= '0' && command <= '9')
        calls->report_session_status(host, command - '0', 4242, nullptr);
    if (command == 'd' || command == 'm')
        calls->io_control(host, CASTPORT_IOCTL_DEPART, nullptr);
    if (command == 'm')
        obey('0' + CASTPORT_STATUS_SINK_FAILED_STANDARD_MODE_CHANGE);
    if (command == 'c')
        crash();
    if (command == 'p')
        detail("ping", "pong");
    if (command == 'n') {
        detail("sink", "TV\x1b[2J\n\xff");
        detail("sink", "TV\x1b[2J\n\xff");
        detail("long", std::string(100000, 'x'));
    }
}

bool has_monitor() {
    return calls->get_setting(host, "no-monitor") == nullptr;
}

void listen_to_sink() {
    castport_arrive arrive = castport::test::arrival();
    if (has_monitor())
        calls->io_control(host, CASTPORT_IOCTL_ARRIVE, &arrive);
    if (calls->get_setting(host, "change-modes") != nullptr) {
        const castport_mode small{320, 240, 30};
        arrive.list = {.modes_ptr = reinterpret_cast<uintptr_t>(&small), .num_modes = 1};
        arrive.target = small;
        arrive.flags |= CASTPORT_ARRIVE_UPDATE;
        calls->io_control(host, CASTPORT_IOCTL_ARRIVE, &arrive);
    }
    std::array<pollfd, 2> fds{{{stopping, POLLIN}, {sink, POLLIN}}};
    char command = 0;
    while (poll(fds.data(), fds.size(), -1) > 0 && fds[0].revents == 0 &&
           read(sink, &command, 1) == 1)
        obey(command);
}

void notify(void* /*context*/, const castport_data_rate* rate) {
    detail("rate", rate != nullptr ? std::to_string(rate->encoder_bit_rate) : "gone");
}

int create(castport_host* new_host, const castport_callbacks* callbacks, void** /*context*/) {
    host = new_host;
    calls = callbacks;
    stopping = eventfd(0, EFD_CLOEXEC);
    detail("pid", std::to_string(getpid()));
    for (const char* name : {"mode", "bitrate", "encoder", "audio", "extra"}) {
        if (const char* value = calls->get_setting(host, name))
            detail(name, value);
    }
    return act("create");
}

int start(void* /*context*/, int rtsp_socket, const castport_link_rates* link,
          castport_session_info* info) {
    info->flags = has_monitor() ? CASTPORT_SESSION_MONITOR_CONNECTED : 0;
    sink = rtsp_socket;
    detail("link", std::to_string(link->current_bit_rate));
    calls->register_data_rate(host, nullptr, notify);
    const int result = act("start");
    if (result == 0)
        listener = std::thread(listen_to_sink);
    return result;
}

void stop(void* /*context*/) {
    eventfd_write(stopping, 1);
    if (listener.joinable())
        listener.join();
    act("stop");
    send(sink, "bye", 3, MSG_NOSIGNAL);
}

}  // namespace

int castport_query_driver(uint32_t /*version*/, uint32_t /*size*/, castport_driver* driver) {
    const char* variable = std::getenv("SCRIPTED_QUERY");
    const std::string script = variable != nullptr ? variable : "";
    *driver = {
        .size = sizeof *driver,
        .create = create,
        .destroy = [](void*) { act("destroy"); },
        .start = start,
        .stop = script == "incomplete" ? nullptr : stop,
        .handle_message = [](void*, const castport_message*, castport_message*) { return 0; },
    };
    return script == "other-version" ? -EPROTONOSUPPORT : 0;
}

// SPDX-License-Identifier: MIT
#include "userspace/lib/port/port.h"

#include <algorithm>
#include <array>
#include <cstring>

namespace castport {
namespace {

uint64_t address_of(const void* data) {
    return reinterpret_cast<uintptr_t>(data);
}

castport_mode_list list_of(std::span<const castport_mode> modes,
                           std::span<const castport_timing> timings = {}) {
    return {.modes_ptr = address_of(modes.data()),
            .timings_ptr = address_of(timings.data()),
            .num_modes = static_cast<uint32_t>(modes.size()),
            .num_timings = static_cast<uint32_t>(timings.size())};
}

}  // namespace

castport_wait port_wait(std::chrono::milliseconds timeout, std::initializer_list<int> events) {
    castport_wait wait{.timeout_ms = static_cast<int32_t>(timeout.count()),
                       .num_events = static_cast<uint32_t>(events.size())};
    std::copy_n(events.begin(), std::min<size_t>(events.size(), CASTPORT_MAX_EVENTS), wait.events);
    return wait;
}

Result<> Port::call(const char* what, unsigned long request, void* argument) {
    if (const int status = control(request, argument); status < 0)
        return fail_errno(what, -status);
    return {};
}

Result<castport_info> Port::info() {
    castport_info info{};
    return call("cannot query the port", CASTPORT_IOCTL_GET_INFO, &info).map([&] { return info; });
}

Result<castport_status> Port::status() {
    castport_status status{};
    return call("cannot query the monitor", CASTPORT_IOCTL_GET_STATUS, &status).map([&] {
        return status;
    });
}

Result<> Port::set_state(uint32_t state) {
    castport_set_state request{.state = state};
    return call("cannot change the session's state", CASTPORT_IOCTL_SET_STATE, &request);
}

Result<std::vector<castport_mode>> Port::fit_modes(std::vector<castport_mode> modes,
                                                   std::span<const castport_timing> timings) {
    castport_mode_list list = list_of(modes, timings);
    if (auto done = call("cannot fit the modes", CASTPORT_IOCTL_FIT_MODES, &list); !done)
        return fail(done.error());
    modes.resize(list.num_modes);
    return modes;
}

Result<std::vector<castport_mode>> Port::modes() {
    std::vector<castport_mode> modes(CASTPORT_MAX_MODES);
    castport_mode_list list = list_of(modes);
    if (auto done = call("cannot list the modes", CASTPORT_IOCTL_GET_MODES, &list); !done)
        return fail(done.error());
    modes.resize(list.num_modes);
    return modes;
}

Result<> Port::arrive(const Monitor& monitor) {
    castport_arrive request{.list = list_of(monitor.modes, monitor.timings),
                            .target = monitor.target,
                            .edid_ptr = address_of(monitor.edid.data()),
                            .edid_size = static_cast<uint32_t>(monitor.edid.size()),
                            .monitor_type = monitor.type,
                            .flags = monitor.flags};
    return call("cannot plug the monitor in", CASTPORT_IOCTL_ARRIVE, &request);
}

Result<> Port::depart() {
    return call("cannot unplug the monitor", CASTPORT_IOCTL_DEPART, nullptr);
}

Result<> Port::set_target(castport_mode mode) {
    return call("cannot set the target mode", CASTPORT_IOCTL_SET_TARGET, &mode);
}

Result<AcquiredFrame> Port::acquire(const castport_wait& wait, uint32_t flags) {
    castport_acquire request{.wait = wait, .flags = flags};
    if (auto done = call("cannot acquire a frame", CASTPORT_IOCTL_ACQUIRE, &request); !done)
        return fail(done.error());
    return AcquiredFrame{request.frame, Fd(request.fd)};
}

Result<> Port::release(uint64_t number) {
    castport_release request{.number = number};
    return call("cannot release a frame", CASTPORT_IOCTL_RELEASE, &request);
}

Result<> Port::chunk_complete(castport_chunk chunk) {
    return call("cannot queue a chunk", CASTPORT_IOCTL_CHUNK_COMPLETE, &chunk);
}

Result<std::vector<castport_chunk>> Port::next_chunks(const castport_wait& wait) {
    alignas(castport_chunk) std::array<uint8_t, 32 * sizeof(castport_chunk)> records;
    castport_next_chunks request{
        .wait = wait, .buffer_ptr = address_of(records.data()), .size = records.size()};
    if (auto done = call("cannot read the chunks", CASTPORT_IOCTL_NEXT_CHUNKS, &request); !done)
        return fail(done.error());
    std::vector<castport_chunk> chunks;
    for (size_t at = 0; at < request.size;) {
        castport_chunk& chunk = chunks.emplace_back();
        std::memcpy(&chunk, &records[at], CASTPORT_CHUNK_RECORD_SIZE(0));
        const size_t size = CASTPORT_CHUNK_RECORD_SIZE(chunk.private_size);
        std::memcpy(&chunk, &records[at], size);
        at += size;
    }
    return chunks;
}

Result<> Port::report(castport_statistic statistic) {
    return call("cannot report a statistic", CASTPORT_IOCTL_REPORT, &statistic);
}

Result<LogBatch> Port::read_log(const castport_wait& wait) {
    LogBatch batch{.records = std::vector<castport_log_record>(1024)};
    castport_read_log request{.wait = wait,
                              .records_ptr = address_of(batch.records.data()),
                              .count = static_cast<uint32_t>(batch.records.size())};
    if (auto done = call("cannot read the log", CASTPORT_IOCTL_READ_LOG, &request); !done)
        return fail(done.error());
    batch.records.resize(request.count);
    batch.lost = request.lost;
    return batch;
}

Result<castport_message> Port::next_message(const castport_wait& wait) {
    castport_next_message request{.wait = wait};
    return call("cannot read a message", CASTPORT_IOCTL_NEXT_MESSAGE, &request).map([&] {
        return request.message;
    });
}

Result<> Port::reply(castport_message reply) {
    return call("cannot answer a message", CASTPORT_IOCTL_REPLY, &reply);
}

}  // namespace castport

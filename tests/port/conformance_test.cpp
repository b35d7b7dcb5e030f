// SPDX-License-Identifier: MIT
// The kernel's conformance cases, against the in-process port.
#include <gtest/gtest.h>

#include <array>
#include <cstring>

#include "tests/kernel/selftests/backend.h"
#include "tests/kernel/selftests/check.h"
#include "userspace/port/local_device.h"

namespace castport {
namespace {

struct Bench {
    explicit Bench(const LocalConfig& config) : device(config) {}

    completions done{};
    std::array<std::shared_ptr<LocalBuffer>, 2> buffers;
    LocalDevice device;
};

std::unique_ptr<Bench> bench;

int create(unsigned release_timeout_ms, bool /*miniport*/) {
    bench = std::make_unique<Bench>(
        LocalConfig{.release_timeout = std::chrono::milliseconds(release_timeout_ms)});
    return 0;
}

int open_context(void** context) {
    auto port = bench->device.open();
    if (!port)
        return -port.error().code;
    *context = port->release();
    return 0;
}

int show(const picture* picture) {
    auto& buffer = bench->buffers.at(picture->buffer);
    if (!buffer || buffer->layout().width != picture->mode.width ||
        buffer->layout().height != picture->mode.height) {
        auto created = LocalBuffer::create(picture->mode.width, picture->mode.height);
        if (!created)
            return -ENOMEM;
        buffer = *created;
    }
    std::memcpy(buffer->pixels().data(), &picture->colour, sizeof picture->colour);
    bench->device.commit({.mode = picture->mode,
                          .buffer = buffer,
                          .damage = {picture->damage, picture->damage + picture->num_damage}});
    return 0;
}

int power_off() {
    bench->device.commit({});
    return 0;
}

int wait_hotplug(int timeout_ms) {
    if (!wait_readable(bench->device.hotplug().fd(), std::chrono::milliseconds(timeout_ms)))
        return -ETIMEDOUT;
    bench->device.hotplug().clear();
    return 0;
}

int send_message(const void* data, uint32_t size, uint32_t reply_room) {
    const auto record = [&done = bench->done](int status, std::span<const uint8_t> reply) {
        done.count++;
        done.status = status;
        done.reply_size = reply.size();
        std::copy(reply.begin(), reply.end(), done.reply);
    };
    return bench->device.send_message({static_cast<const uint8_t*>(data), size}, reply_room,
                                      record);
}

int get_completions(completions* done) {
    *done = bench->done;
    return 0;
}

class Conformance : public testing::Test {
public:
    explicit Conformance(const test_case* test) : test_(test) {}

    void TestBody() override {
        test_result result;
        test_run(test_, &result);
        // Nothing can be missing here, so a skip is a failure too.
        if (result.outcome != TEST_PASSED)
            ADD_FAILURE_AT(result.file, result.line) << result.message;
    }

private:
    const test_case* test_;
};

}  // namespace
}  // namespace castport

const struct backend backend = {
    // In its own process, the port can tell only NULL from a good pointer.
    .bad_address = 0,
    .create = castport::create,
    .destroy = [] { castport::bench.reset(); },
    .open = castport::open_context,
    .close = [](void* context) { delete static_cast<castport::Port*>(context); },
    .control =
        [](void* context, unsigned long request, void* argument) {
            return static_cast<castport::Port*>(context)->control(request, argument);
        },
    .show = castport::show,
    .power_off = castport::power_off,
    .wait_hotplug = castport::wait_hotplug,
    .connected = [] { return castport::bench->device.status().connected != 0; },
    .send_message = castport::send_message,
    .completions = castport::get_completions,
};

int main(int argc, char** argv) {
    testing::InitGoogleTest(&argc, argv);
    for (const test_case* test = test_cases(); test; test = test->next) {
        testing::RegisterTest("Conformance", test->name, nullptr, nullptr, __FILE__, __LINE__,
                              [test] { return new castport::Conformance(test); });
    }
    return RUN_ALL_TESTS();
}

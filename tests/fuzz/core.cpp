// SPDX-License-Identifier: MIT
// Calls kernel/core in any order, through the in-process port. Each call takes two input bytes.
// Many calls are expected to fail, so their results are ignored.
#include <algorithm>
#include <array>

#include "tests/fuzz/targets.h"
#include "userspace/lib/port/local_device.h"

namespace castport::fuzz {
namespace {

using namespace std::chrono_literals;

enum Call : uint8_t {
    kOpen,
    kClose,
    kRevoke,
    kSetState,
    kArrive,
    kDepart,
    kSetTarget,
    kCommit,
    kAcquire,
    kRelease,
    kChunk,
    kNextChunks,
    kReport,
    kReadLog,
    kSend,
    kNextMessage,
    kReply,
    kFit,
    kSetReader,
    kCommitPlane,
    kAcquirePlanes,
    kCalls,
};

constexpr uint32_t kQueueDepth = 4;
constexpr auto kModes = std::to_array<castport_mode>(
    {{64, 48, 60}, {64, 48, 30}, {32, 32, 24}, {65535, 65535, 65535}, {}, {64, 48, 60, 0, 1}});

class PortExerciser {
public:
    ~PortExerciser() {
        port_.reset();
        require(unanswered_ == 0);
        require(device_.status().connected == 0);
    }

    void call(Call call, uint8_t value) {
        if (call == kOpen && !port_)
            port_ = device_.open().value();
        else if (call == kClose)
            port_.reset();
        else if (call == kRevoke)
            device_.revoke();
        else if (call == kCommit)
            commit(value);
        else if (call == kCommitPlane)
            commit_plane(value);
        else if (call == kSend)
            send(value);
        else if (port_)
            control(call, value);
        const castport_status status = device_.status();
        require(status.connected == 0 || status.state != CASTPORT_STATE_STOPPED);
    }

    bool delivered_a_chunk() const { return delivered_; }

private:
    static castport_mode mode(uint8_t value) { return kModes.at(value % kModes.size()); }

    void commit(uint8_t value) {
        static const std::array buffers{LocalBuffer::create(64, 48).value(),
                                        LocalBuffer::create(64, 48).value()};
        // KMS commits only modes that it was given, or none.
        LocalCommit commit{.mode = value % 4 == 3 ? castport_mode{} : mode(value % 4)};
        commit.buffer = (value & 0x80) != 0 ? nullptr : buffers.at(value >> 2 & 1);
        for (int i = 0; i < (value >> 3 & 15) * 2; ++i)
            commit.damage.push_back({i * 5 - 9, i * 3 - 9, i * 5 - 7 + value % 7, i * 3 - 7});
        device_.commit(commit);
    }

    void commit_plane(uint8_t value) {
        static const std::array buffers{LocalBuffer::create(64, 48, DRM_FORMAT_ARGB8888).value(),
                                        LocalBuffer::create(33, 17, DRM_FORMAT_NV12).value(),
                                        LocalBuffer::create(9, 7, DRM_FORMAT_YUV420).value(),
                                        std::shared_ptr<LocalBuffer>()};
        const int side = 1 + value / 4 % 11 * 3;
        const int corner = value % 23 * 4 - 16;
        const int scale = 1 + value / 128;
        std::ignore = device_.commit_planes(
            {.mode = mode(0),
             .planes = {{.type = value % 3U,
                         .buffer = buffers.at(value >> 3 & 3),
                         .src = castport_rect{value % 2, 0, value % 2 + side, side},
                         .dst = castport_rect{corner, 0, corner + side * scale, side},
                         .damage = {{value % 5 - 2, -1, value % 50, 9}},
                         .zpos = value >> 6 & 1U}}});
    }

    void acquire_planes(uint8_t value) {
        const auto acquired = port_->acquire_planes(port_wait(0ms), value % 3);
        if (!acquired)
            return;
        frame_ = acquired->number;
        for (const AcquiredPlane& owner : acquired->planes) {
            const castport_plane& plane = owner.plane;
            require(plane.num_damage <= CASTPORT_MAX_DAMAGE && owner.buffers[0]);
            for (const castport_rect& rect : std::span(plane.damage, plane.num_damage))
                require(rect.x1 >= 0 && rect.y1 >= 0 && rect.x2 <= plane.src.x2 - plane.src.x1 &&
                        rect.y2 <= plane.src.y2 - plane.src.y1);
        }
    }

    void send(uint8_t value) {
        const std::vector<uint8_t> data(value * 2);
        const auto done = [this, value](int /*status*/, std::span<const uint8_t> reply) {
            require(reply.size() <= value);
            --unanswered_;
        };
        ++unanswered_;
        if (device_.send_message(data, value, done) != 0)
            --unanswered_;
    }

    void acquire(uint8_t value) {
        const auto acquired = port_->acquire(port_wait(0ms), value % 3);
        if (!acquired)
            return;
        const castport_frame& frame = acquired->frame;
        frame_ = frame.number;
        require(frame.num_damage <= CASTPORT_MAX_DAMAGE);
        for (uint32_t i = 0; acquired->buffer && i < frame.num_damage; ++i) {
            const castport_rect& rect = frame.damage[i];
            require(rect.x1 >= 0 && rect.y1 >= 0 && rect.x2 <= 64 && rect.y2 <= 48);
        }
    }

    castport_chunk_info chunk(uint8_t value) const {
        return {.type = value % 5U,
                .size_bytes = value,
                .id = CASTPORT_CHUNK_ID(frame_ + (value >> 7), value >> 5 & 3)};
    }

    void control(Call call, uint8_t value) {
        const castport_wait now = port_wait(0ms);
        const std::vector modes{mode(value), mode(value / 6)};
        switch (call) {
        case kSetState:
            std::ignore = port_->set_state(value % 5);
            break;
        case kArrive:
            std::ignore = port_->arrive({.modes = modes,
                                         .target = mode(value / 36 % 2 == 0 ? value : value + 1),
                                         .edid = std::vector<uint8_t>(value % 7 == 6 ? 128 : 0),
                                         .flags = value > 200 ? CASTPORT_ARRIVE_UPDATE : 0});
            break;
        case kDepart:
            std::ignore = port_->depart();
            break;
        case kSetTarget:
            std::ignore = port_->set_target(mode(value));
            break;
        case kAcquire:
            acquire(value);
            break;
        case kSetReader:
            std::ignore =
                port_->set_reader(value % 4 == 3 ? ReaderAbilities{} : ReaderAbilities::all());
            break;
        case kAcquirePlanes:
            acquire_planes(value);
            break;
        case kRelease:
            std::ignore = port_->release(frame_ + value / 128);
            break;
        case kChunk:
            std::ignore =
                port_->chunk_complete({.info = chunk(value), .private_size = value % 70U});
            break;
        case kNextChunks:
            if (const auto chunks = port_->next_chunks(now)) {
                require(chunks->size() <= kQueueDepth);
                delivered_ |= !chunks->empty();
            }
            break;
        case kReport:
            std::ignore =
                port_->report({.type = value / 5U % 6, .code = value % 7U, .chunk = chunk(value)});
            break;
        case kReadLog:
            std::ignore = port_->read_log(now);
            break;
        case kNextMessage:
            message_ = port_->next_message(now).value_or(castport_message{}).id;
            break;
        case kReply:
            std::ignore = port_->reply({.id = message_ + value / 128, .size = value % 128U});
            break;
        case kFit:
            std::ignore =
                port_->fit_modes(modes, std::array{castport_timing{64, 48, value * 1000U}});
            break;
        default:
            break;
        }
    }

    LocalDevice device_{{.chunk_queue_depth = kQueueDepth, .release_timeout = 0ms}};
    std::unique_ptr<Port> port_;
    uint64_t frame_ = 0;
    uint64_t message_ = 0;
    int unanswered_ = 0;
    bool delivered_ = false;
};

bool run(std::string_view input) {
    PortExerciser exerciser;
    for (size_t at = 0; at + 1 < input.size(); at += 2)
        exerciser.call(static_cast<Call>(static_cast<uint8_t>(input[at]) % kCalls), input[at + 1]);
    return exerciser.delivered_a_chunk();
}

}  // namespace

Target core_target() {
    const std::string session{kOpen,    0, kSetState,   1, kSetState,    2, kArrive, 0, kCommit,  0,
                              kAcquire, 0, kRelease,    0, kChunk,       2, kSend,   4, kReadLog, 0,
                              kDepart,  0, kNextChunks, 0, kNextMessage, 0, kReply,  0};
    return {"core", run, {session}};
}

}  // namespace castport::fuzz

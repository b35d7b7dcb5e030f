// SPDX-License-Identifier: MIT
#include "tests/bench/judge.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <map>
#include <stdexcept>

#include "userspace/lib/base/child.h"

namespace castport::bench {
namespace {

using Luma = std::vector<uint8_t>;

// The workload's frames in BT.709's luma, from its own formula.
class Originals {
public:
    Originals(const Workload& workload, size_t pixels) : workload_(workload), pixels_(pixels) {}

    const Luma& of(int frame) {
        Luma& luma = known_[frame];
        if (luma.empty()) {
            workload_.draw(frame, std::exchange(held_, frame), pixels_.data());
            luma.resize(pixels_.size());
            std::transform(pixels_.begin(), pixels_.end(), luma.begin(), [](uint32_t pixel) {
                const auto channel = [&](int shift) {
                    return static_cast<float>(static_cast<int>(pixel >> shift & 255));
                };
                return static_cast<uint8_t>(
                    16.5F +
                    219.0F / 255 *
                        (0.2126F * channel(16) + 0.7152F * channel(8) + 0.0722F * channel(0)));
            });
        }
        return luma;
    }
    void forget_before(int frame) { known_.erase(known_.begin(), known_.lower_bound(frame)); }

private:
    const Workload& workload_;
    std::vector<uint32_t> pixels_;
    int held_ = -1;
    std::map<int, Luma> known_;
};

double squared_error(const Luma& original, const uint8_t* decoded) {
    uint64_t sum = 0;
    for (size_t i = 0; i < original.size(); ++i)
        sum += (original[i] - decoded[i]) * (original[i] - decoded[i]);
    return static_cast<double>(sum) / static_cast<double>(original.size());
}

bool read_whole(const Fd& pipe, std::span<uint8_t> bytes) {
    while (!bytes.empty()) {
        const ssize_t count = read(pipe.get(), bytes.data(), bytes.size());
        if (count <= 0)
            return false;
        bytes = bytes.subspan(count);
    }
    return true;
}

}  // namespace

std::vector<Seen> judge(const std::vector<sink::Picture>& pictures, const Workload& workload,
                        const wfd::Mode& mode, std::span<const sink::Time> presented) {
    const Fd stream(memfd_create("stream", MFD_CLOEXEC));
    for (const sink::Picture& picture : pictures) {
        if (!write_all(stream.get(), {reinterpret_cast<const char*>(picture.annex_b.data()),
                                      picture.annex_b.size()}))
            throw std::runtime_error("cannot store the stream");
    }
    lseek(stream.get(), 0, SEEK_SET);
    std::array<int, 2> ends{};
    if (pipe2(ends.data(), O_CLOEXEC) < 0)
        throw std::runtime_error("no pipe");
    const Fd output(ends[0]);
    fcntl(ends[0], F_SETPIPE_SZ, 1 << 20);
    auto decoder = Child::spawn({.argv = {"ffmpeg", "-v", "error", "-xerror", "-f", "h264", "-i",
                                          "-", "-fps_mode", "passthrough", "-f", "rawvideo", "-"},
                                 .descriptors = {{0, stream.get()}, {1, Fd(ends[1]).get()}}});

    const size_t pixels = size_t{mode.width} * mode.height;
    Originals originals(workload, pixels);
    std::vector<uint8_t> decoded(pixels * 3 / 2);
    std::vector<Seen> seen;
    int shown = 0;
    for (const sink::Picture& picture : pictures) {
        if (!read_whole(output, decoded))
            throw std::runtime_error("ffmpeg did not decode every picture");
        Seen best{shown, squared_error(originals.of(shown), decoded.data())};
        for (int frame = shown + 1;
             frame < std::ssize(presented) && presented[frame] < picture.began; ++frame) {
            if (!workload.damage(frame))
                continue;
            if (const double error = squared_error(originals.of(frame), decoded.data());
                error < best.squared_error)
                best = {frame, error};
        }
        originals.forget_before(shown = best.frame);
        seen.push_back(best);
    }
    return seen;
}

}  // namespace castport::bench

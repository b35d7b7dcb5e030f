// SPDX-License-Identifier: MIT
#include "tests/bench/judge.h"

#include <fcntl.h>
#include <libyuv.h>
#include <sys/mman.h>
#include <unistd.h>

#include <map>
#include <stdexcept>

#include "tests/bench/check.h"
#include "tests/bench/layers.h"
#include "userspace/lib/base/child.h"

namespace castport::bench {
namespace {

using Luma = std::vector<uint8_t>;

// The scene's frames as luma, by BT.709's formula and not by either chain's converter.
class Originals {
public:
    Originals(const Scene& scene, size_t pixels, bool has_planes)
        : scene_(scene),
          planes_(has_planes ? dynamic_cast<const LayeredScene*>(&scene) : nullptr),
          pixels_(pixels) {}

    const Luma& of(int frame) {
        Luma& luma = known_[frame];
        if (luma.empty() && planes_ != nullptr) {
            if (const Layer top = planes_->layers(frame).back(); top.kind == Layer::Kind::Film)
                luma.assign(top.source, top.source + pixels_.size());
        }
        if (luma.empty()) {
            scene_.draw(frame, std::exchange(held_, frame), pixels_.data());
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
    const Scene& scene_;
    const LayeredScene* planes_;
    std::vector<uint32_t> pixels_;
    int held_ = -1;
    std::map<int, Luma> known_;
};

double mean_squared_error(const Luma& original, const uint8_t* decoded, int stride,
                          const castport_rect& area) {
    const int start = area.y1 * stride + area.x1;
    const int width = area.x2 - area.x1;
    const int height = area.y2 - area.y1;
    const uint64_t sum = libyuv::ComputeSumSquareErrorPlane(original.data() + start, stride,
                                                            decoded + start, stride, width, height);
    return static_cast<double>(sum) / (width * height);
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

void write_stream(const Fd& file, std::span<const sink::Picture> pictures) {
    for (const sink::Picture& picture : pictures)
        check(write_all(file.get(), {reinterpret_cast<const char*>(picture.annex_b.data()),
                                     picture.annex_b.size()}));
}

std::vector<Seen> judge(const std::vector<sink::Picture>& pictures, const Scene& scene,
                        const wfd::Mode& mode, std::span<const sink::Time> presented,
                        bool has_planes) {
    const Fd stream(memfd_create("stream", MFD_CLOEXEC));
    write_stream(stream, pictures);
    lseek(stream.get(), 0, SEEK_SET);
    std::array<int, 2> ends{};
    if (pipe2(ends.data(), O_CLOEXEC) < 0)
        throw std::runtime_error("no pipe to ffmpeg could be made");
    const Fd output(ends[0]);
    fcntl(ends[0], F_SETPIPE_SZ, 1 << 20);
    auto decoder = Child::spawn({.argv = {"ffmpeg", "-v", "error", "-xerror", "-f", "h264", "-i",
                                          "-", "-fps_mode", "passthrough", "-f", "rawvideo", "-"},
                                 .descriptors = {{0, stream.get()}, {1, Fd(ends[1]).get()}}});

    const size_t pixels = size_t{mode.width} * mode.height;
    Originals originals(scene, pixels, has_planes);
    std::vector<uint8_t> decoded(pixels * 3 / 2);
    const auto error_against = [&](int frame, const castport_rect& area) {
        return mean_squared_error(originals.of(frame), decoded.data(), mode.width, area);
    };
    const castport_rect screen{0, 0, static_cast<int>(mode.width), static_cast<int>(mode.height)};
    const bool has_page = screen.x2 >= kPageArea.x2 && screen.y2 >= kPageArea.y2;
    std::vector<Seen> seen;
    int shown = 0;
    for (const sink::Picture& picture : pictures) {
        if (!read_whole(output, decoded))
            throw std::runtime_error("ffmpeg did not decode every picture");
        Seen best{shown, error_against(shown, screen)};
        for (int frame = shown + 1;
             frame < std::ssize(presented) && presented[frame] < picture.began; ++frame) {
            if (scene.damage(frame).empty())
                continue;
            if (const double error = error_against(frame, screen); error < best.error)
                best = {frame, error};
        }
        best.page_error = has_page ? error_against(best.frame, kPageArea) : best.error;
        originals.forget_before(shown = best.frame);
        seen.push_back(best);
    }
    return seen;
}

}  // namespace castport::bench

// SPDX-License-Identifier: MIT
#include "userspace/programs/castport-host/source/mirror.h"

#include <fmt/format.h>
#include <linux/dma-buf.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cstring>
#include <map>

#include "userspace/lib/session/control.h"
#include "userspace/programs/castport-host/source/plane_copy.h"

namespace castport {
namespace {

using namespace std::chrono_literals;

// A mapping keeps its buffer from being freed, and a board may have little memory for such buffers.
constexpr auto kMappingLifetime = 1s;
constexpr auto kFirstScreenLimit = 30s;

// Keeps the card's buffers mapped while a player cycles through them.
class Mappings {
public:
    Result<std::span<const uint8_t>> map(const Fd& buffer) {
        struct stat status {};
        const off_t size = lseek(buffer.get(), 0, SEEK_END);
        if (size < 0 || fstat(buffer.get(), &status) < 0)
            return fail_errno("a buffer has no size");
        Entry& entry = entries_[status.st_ino];
        entry.used = Source::Clock::now();
        if (entry.mapping.bytes().empty()) {
            auto mapping = Mapping::map(buffer.get(), size, Mapping::Access::Read);
            if (!mapping)
                return fail_errno("its driver does not let the CPU read a buffer",
                                  mapping.error().code);
            entry.mapping = std::move(*mapping);
        }
        return entry.mapping.bytes();
    }

    void expire() {
        std::erase_if(entries_, [limit = Source::Clock::now() - kMappingLifetime](
                                    const auto& entry) { return entry.second.used < limit; });
    }

private:
    struct Entry {
        Mapping mapping;
        Source::Clock::time_point used;
    };
    std::map<ino_t, Entry> entries_;
};

// The start also waits for a GPU that is still drawing.
void sync_buffers(const control::ScanoutPlane& given, uint64_t edge) {
    dma_buf_sync request{.flags = edge | DMA_BUF_SYNC_READ};
    for (const Fd& buffer : given.buffers) {
        if (buffer)
            TEMP_FAILURE_RETRY(ioctl(buffer.get(), DMA_BUF_IOCTL_SYNC, &request));
    }
}

std::string fourcc_name(uint32_t format) {
    return fmt::format("{:c}{:c}{:c}{:c}", format & 0x7f, format >> 8 & 0x7f, format >> 16 & 0x7f,
                       format >> 24 & 0x7f);
}

class Mirror final : public Source {
public:
    Mirror(std::string card, SourceOptions options)
        : card_(std::move(card)), options_(std::move(options)) {}

    Result<> open() {
        auto first = receive_screen(deadline_after(kFirstScreenLimit));
        if (!first)
            return fail(first.error());
        if (!*first)
            return failure("castport-scanout does not answer");
        // The screen will be out of date when a sink connects.
        slots_.clear();
        mode_.reset();
        return {};
    }

    Result<Update> next(const Period& period) override {
        if (period.paused)
            return Update{};
        // A modeset keeps the card from answering for a while.
        return receive_screen(period.time + Clock::duration(500ms) / period.mode.refresh_hz)
            .map([](std::optional<Screen> screen) { return Update{std::move(screen)}; });
    }

private:
    // One place in the stack of planes.
    struct Slot {
        PlaneCopy copy;
        castport_plane properties{};
    };

    tl::unexpected<Error> failure(std::string_view cause) const {
        return fail(fmt::format("cannot mirror {}: {}", card_, cause));
    }

    // Gives nothing if the screen is unchanged, or has not arrived by the deadline.
    Result<std::optional<Screen>> receive_screen(Deadline deadline) {
        const int socket = options_.scanout.get();
        // If the helper has exited, its last message says why.
        if (!std::exchange(asked_, true))
            std::ignore = control::send(socket, control::ScanoutRequest{});
        while (wait_for({socket, options_.cancel_fd}, deadline).has(socket)) {
            auto message = control::receive(socket);
            if (!message)
                return failure("castport-scanout has ended");
            if (const auto* outcome = std::get_if<Outcome>(&*message))
                return failure(outcome->message);
            if (auto* plane = std::get_if<control::ScanoutPlane>(&*message))
                arrived_.push_back(std::move(*plane));
            if (const auto* end = std::get_if<control::ScanoutEnd>(&*message)) {
                asked_ = false;
                return copy_screen(end->mode, std::exchange(arrived_, {}));
            }
        }
        return std::nullopt;
    }

    Result<std::optional<Screen>> copy_screen(const castport_mode& mode,
                                              const std::vector<control::ScanoutPlane>& planes) {
        Screen screen{.mode = mode};
        if (!options_.follows_mode)
            screen.mode.refresh_hz = 0;
        bool changed = std::exchange(mode_, VideoMode::from(mode)) != VideoMode::from(mode) ||
                       slots_.size() != planes.size();
        slots_.resize(planes.size());
        for (size_t i = 0; i < planes.size(); ++i) {
            auto plane = copy_plane(planes[i], slots_[i]);
            if (!plane)
                return failure(plane.error().message);
            changed = changed || plane->changed;
            screen.planes.push_back(std::move(*plane));
        }
        mappings_.expire();
        return changed ? std::optional(std::move(screen)) : std::nullopt;
    }

    // The card's player may draw on its buffer again after its next flip, so the plane is copied.
    Result<Plane> copy_plane(const control::ScanoutPlane& given, Slot& slot) {
        castport_plane plane = given.plane;
        const PixelFormat* format = PixelFormat::find(plane.format);
        if (format == nullptr)
            return fail(
                fmt::format("a plane has the pixel format {}; have the player use XR24, AR24, "
                            "XB24, AB24, RG16, XR30, NV12 or YU12",
                            fourcc_name(plane.format)));
        // Only the part that is shown is copied, from a corner that has a chroma sample.
        const int left = plane.src.x1 & ~1;
        const int top = plane.src.y1 & ~1;
        PlaneCopy::Picture picture{*format, {plane.src.x2 - left, plane.src.y2 - top}};
        std::array<const uint8_t*, CASTPORT_MAX_COMPONENTS> mapped{};
        for (uint32_t i = 0; i < format->components; ++i) {
            const auto bytes = mappings_.map(given.buffers.at(i));
            if (!bytes)
                return fail(bytes.error());
            plane.components[i].buffer_size = bytes->size();
            mapped.at(i) = bytes->data();
        }
        if (const std::string fault = find_fault(plane); !fault.empty())
            return fail("a plane cannot be read: " + fault);
        for (uint32_t i = 0; i < format->components; ++i) {
            const castport_component& component = plane.components[i];
            const int step = i == 0 ? 1 : 2;
            picture.components.at(i) = {
                mapped.at(i) + component.offset + size_t{component.stride} * (top / step) +
                    static_cast<size_t>(left / step) * format->sample_bytes.at(step - 1),
                component.stride};
        }
        sync_buffers(given, DMA_BUF_SYNC_START);
        auto copy = slot.copy.take(picture);
        sync_buffers(given, DMA_BUF_SYNC_END);
        if (!copy)
            return copy;

        copy->type = plane.type;
        copy->src = {plane.src.x1 - left, plane.src.y1 - top, picture.size.width,
                     picture.size.height};
        copy->dst = plane.dst;
        copy->rotation = plane.rotation;
        copy->alpha = plane.alpha;
        copy->blend = plane.blend;
        copy->color_encoding = plane.color_encoding;
        copy->color_range = plane.color_range;
        std::ranges::fill(plane.components, castport_component{});
        if (std::memcmp(&plane, &slot.properties, sizeof plane) != 0) {
            slot.properties = plane;
            copy->changed = true;
            copy->damage.clear();
        }
        return copy;
    }

    const std::string card_;
    const SourceOptions options_;
    bool asked_ = false;
    std::vector<control::ScanoutPlane> arrived_;
    Mappings mappings_;
    std::optional<VideoMode> mode_;
    std::vector<Slot> slots_;
};

}  // namespace

Result<std::unique_ptr<Source>> open_mirror(const std::string& card, SourceOptions options) {
    auto mirror = std::make_unique<Mirror>(card, std::move(options));
    if (const auto opened = mirror->open(); !opened)
        return fail(opened.error());
    return mirror;
}

}  // namespace castport

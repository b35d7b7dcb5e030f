// SPDX-License-Identifier: MIT
// castportsrc. If the next element supports Castport's frame meta, it gets the compositor's own
// buffers, and repeats are buffers without memory. Any other element gets a finished copy, because
// it might hold a buffer indefinitely and so block the compositor's page flip. A frame with planes
// to compose is also finished here, unless the next element supports the planes meta.

#include <gst/base/gstpushsrc.h>
#include <gst/video/video.h>

#include <algorithm>
#include <optional>

#include "gst-plugins/base/element.h"
#include "gst-plugins/frame/meta.h"
#include "gst-plugins/frame/planes_meta.h"
#include "gst-plugins/source/flattener.h"
#include "gst-plugins/source/frame_allocator.h"
#include "gst-plugins/source/pacer.h"
#include "gst-plugins/source/standalone_monitor.h"
#include "userspace/lib/base/wait.h"
#include "userspace/lib/port/kernel_port.h"

namespace castport {
namespace {

using std::chrono::milliseconds;

// The state that lasts from start() to stop().
struct Capture {
    Capture(const std::shared_ptr<Port>& from, const wfd::Mode& mode, GstDebugCategory* category)
        : port(from),
          allocator(from, category),
          pacer(mode.refresh_hz),
          rate_hz(static_cast<int>(mode.refresh_hz)),
          size{static_cast<int>(mode.width), static_cast<int>(mode.height)} {}

    std::shared_ptr<Port> port;
    FrameAllocator allocator;
    Pacer pacer;
    int rate_hz;
    Size size;  // as in the caps
    bool zero_copy = false;
    bool passes_planes = false;
    // The frame to repeat. It is empty while the next element might not have that picture.
    std::optional<FrameInfo> last;
    // The type and the source of each plane of the last frame.
    std::vector<std::pair<uint32_t, Rect>> last_sources;
    bool last_was_plain = false;
    Flattener flattener;
};

// A plane's damage means something only to an element that saw the plane in the last frame.
FramePlanes planes_of(const AcquiredPlanes& acquired, Capture& capture) {
    FramePlanes frame{.color = acquired.color};
    const auto before = std::exchange(capture.last_sources, {});
    for (const AcquiredPlane& given : acquired.planes) {
        castport_plane& plane = frame.planes.emplace_back(given.plane);
        for (castport_component& component : plane.components)
            component.fd = -1;
        const auto source = capture.last_sources.emplace_back(plane.type, to_rect(plane.src));
        if (std::ranges::count(before, source) == 0) {
            plane.num_damage = 1;
            plane.damage[0] = to_port_rect(all_of(size_of(source.second)));
        }
    }
    return frame;
}

// Describes the only plane of a frame as an ordinary BGRx picture.
void describe_plain(const castport_plane& plane, bool follows_plain, GstBuffer* buffer,
                    FrameInfo& info) {
    const castport_component& pixels = plane.components[0];
    const auto [width, height] = size_of(to_rect(plane.src));
    std::array<gsize, GST_VIDEO_MAX_PLANES> offsets{
        pixels.offset + gsize{pixels.stride} * plane.src.y1 + gsize{4} * plane.src.x1};
    std::array<gint, GST_VIDEO_MAX_PLANES> strides{static_cast<gint>(pixels.stride)};
    gst_buffer_add_video_meta_full(buffer, GST_VIDEO_FRAME_FLAG_NONE, GST_VIDEO_FORMAT_BGRx, width,
                                   height, 1, offsets.data(), strides.data());
    info.rotation = plane.rotation;
    info.damage_count = std::min<uint32_t>(plane.num_damage, FrameInfo::kMaxDamage);
    std::transform(plane.damage, plane.damage + info.damage_count, info.damage.begin(), to_rect);
    if (!follows_plain)
        info.damage_all(width, height);
}

class Source final : public Element<Source, GstPushSrc, GstPushSrcClass> {
public:
    static ElementInfo info() {
        return {.name = "castportsrc",
                .type_name = "CastportSrc",
                .parent_type = GST_TYPE_PUSH_SRC,
                .long_name = "Castport source",
                .classification = "Source/Video",
                .description = "Reads a virtual monitor at a steady rate",
                .pads = {{"src", GST_PAD_SRC,
                          "video/x-raw, format=BGRx, width=[1, 16384], height=[1, 16384], "
                          "framerate=(fraction)[1/1, 1000/1]"}}};
    }

    static std::vector<PropertyInfo> properties() {
        return {
            property<&Source::device_>(g_param_spec_string(
                "device", "Device", "The control node on which to plug in a monitor",
                kDefaultControlNode, kMutableInReady)),
            property<&Source::mode_>(g_param_spec_string(
                "mode", "Mode", "The monitor's size and the stream's frame rate", "1920x1080@60",
                kMutableInReady)),
            property<&Source::port_>(
                g_param_spec_pointer("port", "Port",
                                     "A session's castport::Port, to read instead of the device. "
                                     "The port must outlive the element and its buffers",
                                     kMutableInReady)),
        };
    }

    static void override_methods(GstPushSrcClass* klass) {
        GstBaseSrcClass& base = klass->parent_class;
        base.start = callback<&Source::start>;
        base.stop = callback<&Source::stop>;
        base.negotiate = callback<&Source::negotiate>;
        base.decide_allocation = callback<&Source::decide_allocation>;
        base.query = callback<&Source::query>;
        base.unlock = callback<&Source::unlock>;
        base.unlock_stop = callback<&Source::unlock_stop>;
        klass->create = callback<&Source::create>;
    }

    explicit Source(GstPushSrc* parent) : Element(parent) {
        gst_base_src_set_live(base_src(), TRUE);
        gst_base_src_set_format(base_src(), GST_FORMAT_TIME);
    }

private:
    GstBaseSrc* base_src() const { return &parent()->parent; }

    bool start() {
        const auto mode = wfd::Mode::parse(mode_.get());
        if (!mode) {
            GST_ELEMENT_ERROR(element(), RESOURCE, SETTINGS, ("%s", mode.error().message.c_str()),
                              (nullptr));
            return false;
        }
        if (Port* const borrowed = port_.get()) {
            GST_DEBUG_OBJECT(element(), "reading the session's port at %s",
                             mode->to_string().c_str());
            capture_.emplace(std::shared_ptr<Port>(borrowed, [](Port*) {}), *mode, GST_CAT_DEFAULT);
            return true;
        }
        GST_DEBUG_OBJECT(element(), "plugging a %s monitor into %s", mode->to_string().c_str(),
                         device_.get().c_str());
        auto port = plug_standalone_monitor(device_.get(), *mode);
        if (!port) {
            GST_ELEMENT_ERROR(element(), RESOURCE, OPEN_READ, ("%s", port.error().message.c_str()),
                              (nullptr));
            return false;
        }
        capture_.emplace(std::move(*port), *mode, GST_CAT_DEFAULT);
        return true;
    }

    bool stop() {
        capture_.reset();
        return true;
    }

    bool negotiate() {
        capture_->last.reset();
        g_autoptr(GstCaps) caps =
            gst_caps_new_simple("video/x-raw", "format", G_TYPE_STRING, "BGRx", "width", G_TYPE_INT,
                                capture_->size.width, "height", G_TYPE_INT, capture_->size.height,
                                "framerate", GST_TYPE_FRACTION, capture_->rate_hz, 1,
                                "pixel-aspect-ratio", GST_TYPE_FRACTION, 1, 1, nullptr);
        return gst_base_src_set_caps(base_src(), caps);
    }

    bool decide_allocation(GstQuery* query) {
        capture_->zero_copy = gst_query_find_allocation_meta(query, frame_meta_api(), nullptr);
        capture_->passes_planes = capture_->zero_copy &&
                                  gst_query_find_allocation_meta(query, planes_meta_api(), nullptr);
        GST_DEBUG_OBJECT(element(), "%s",
                         capture_->zero_copy
                             ? "passing frames on without a copy"
                             : "copying each frame, because the next element lacks the frame meta");
        while (gst_query_get_n_allocation_pools(query) > 0)
            gst_query_remove_nth_allocation_pool(query, 0);
        return true;
    }

    bool query(GstQuery* query) {
        if (GST_QUERY_TYPE(query) != GST_QUERY_LATENCY)
            return parent_class()->parent_class.query(base_src(), query);
        // A repeat is pushed half a period after its timestamp. 24 Hz is a monitor's lowest rate.
        gst_query_set_latency(query, TRUE, GST_SECOND / 48, GST_CLOCK_TIME_NONE);
        return true;
    }

    bool unlock() {
        unlocked_.set();
        return true;
    }

    // A flush may have discarded a frame, and may have reset the running time.
    bool unlock_stop() {
        unlocked_.clear();
        if (capture_) {
            capture_->last.reset();
            capture_->pacer = Pacer(capture_->rate_hz);
        }
        return true;
    }

    Pacer::Time running_time() const {
        const GstClockTime now = gst_element_get_current_running_time(element());
        return Pacer::Time(GST_CLOCK_TIME_IS_VALID(now) ? now : 0);
    }

    milliseconds time_until(Pacer::Time time) const {
        return std::max(std::chrono::ceil<milliseconds>(time - running_time()), milliseconds(0));
    }

    // A plain frame that is passed on keeps its rotation, and so has the size of its source. The
    // negotiation itself may change whether frames are passed on.
    bool negotiate_size(Size screen, Size if_passed_on) {
        const auto change_to = [this](Size size) {
            return std::exchange(capture_->size, size) == size ||
                   gst_base_src_negotiate(base_src());
        };
        if (!change_to(capture_->zero_copy ? if_passed_on : screen))
            return false;
        return change_to(capture_->zero_copy ? if_passed_on : screen);
    }

    GstFlowReturn make_frame(AcquiredPlanes acquired, GstBuffer** output) {
        Capture& capture = *capture_;
        const Pacer::Time time = capture.pacer.place_frame(running_time());
        if (!capture.last) {
            capture.last_sources.clear();
            capture.flattener.reset();
        } else if (acquired.number > capture.last->number + 1) {
            GST_DEBUG_OBJECT(element(),
                             "dropped %" G_GUINT64_FORMAT " frames, which newer frames replaced",
                             acquired.number - capture.last->number - 1);
        }
        const Size screen{static_cast<int>(acquired.width), static_cast<int>(acquired.height)};
        FramePlanes frame = planes_of(acquired, capture);
        FrameInfo info{
            .number = acquired.number,
            .commit_ns = acquired.time_ns,
            .blank = frame.planes.empty() && (frame.color.flags == 0 || is_empty(all_of(screen))),
            .scaling = static_cast<Scaling>(acquired.scaling)};
        g_autoptr(GstBuffer) buffer = capture.allocator.wrap(std::move(acquired));

        const bool is_plain = frame.is_plain(screen.width, screen.height);
        if (info.blank)
            frame.color.flags = 0;
        else if (!negotiate_size(screen, is_plain ? size_of(to_rect(frame.planes[0].src)) : screen))
            return GST_FLOW_NOT_NEGOTIATED;

        const bool followed_plain = std::exchange(capture.last_was_plain, is_plain);
        if (capture.zero_copy && (info.blank || is_plain || capture.passes_planes)) {
            capture.flattener.reset();
            if (is_plain) {
                describe_plain(frame.planes[0], followed_plain, buffer, info);
            } else if (!info.blank) {
                info.damage_all(screen.width, screen.height);
                add_planes_meta(buffer, std::move(frame));
            }
            *output = std::exchange(buffer, nullptr);
        } else {
            add_planes_meta(buffer, std::move(frame));
            if (const Result<> done = capture.flattener.compose(buffer, capture.size, info);
                !done) {
                GST_ELEMENT_ERROR(element(), RESOURCE, READ, ("%s", done.error().message.c_str()),
                                  (nullptr));
                return GST_FLOW_ERROR;
            }
            *output = capture.flattener.picture();
        }
        GST_BUFFER_PTS(*output) = time.count();
        set_frame_info(*output, info);
        capture.last = info;
        return GST_FLOW_OK;
    }

    GstBuffer* make_repeat() {
        Capture& capture = *capture_;
        GstBuffer* buffer = capture.zero_copy ? gst_buffer_new() : capture.flattener.picture();
        GST_BUFFER_PTS(buffer) = capture.pacer.place_repeat(running_time()).count();
        capture.last->kind = FrameInfo::Kind::Repeat;
        capture.last->damage_count = 0;
        set_frame_info(buffer, *capture.last);
        return buffer;
    }

    // Returns false if the element is unlocked meanwhile.
    bool wait_for_slot() const {
        const milliseconds left = time_until(capture_->pacer.earliest_frame());
        return left.count() == 0 || !wait_readable(unlocked_.fd(), left);
    }

    GstFlowReturn create(GstBuffer** output) {
        Capture& capture = *capture_;
        const int unlocked = unlocked_.fd();
        // Waiting for the slot before the frame gives us the newest frame. With a steady source we
        // save that wake-up. Should its frame be early after all, we hold it until the slot begins.
        if (!capture.allocator.wait_for_release(unlocked) ||
            (!capture.pacer.source_is_steady() && !wait_for_slot()))
            return GST_FLOW_FLUSHING;

        const bool can_repeat = capture.last.has_value();
        auto acquired = capture.port->acquire_planes(
            port_wait(can_repeat ? time_until(capture.pacer.repeat_due()) : kForever, {unlocked}),
            can_repeat ? 0 : CASTPORT_ACQUIRE_REFRESH);
        GstFlowReturn flow = GST_FLOW_OK;
        if (acquired && !wait_for_slot()) {
            std::ignore = capture.port->release(acquired->number);
            flow = GST_FLOW_FLUSHING;
        } else if (acquired) {
            flow = make_frame(std::move(*acquired), output);
        } else if (const int cause = acquired.error().code; cause == ETIMEDOUT) {
            *output = make_repeat();
        } else if (cause == ECANCELED) {
            flow = GST_FLOW_FLUSHING;
        } else if (cause == ESHUTDOWN || cause == ENODEV) {
            GST_DEBUG_OBJECT(element(), "end of stream: %s", acquired.error().message.c_str());
            flow = GST_FLOW_EOS;
        } else {
            GST_ELEMENT_ERROR(element(), RESOURCE, READ, ("%s", acquired.error().message.c_str()),
                              (nullptr));
            flow = GST_FLOW_ERROR;
        }
        if (flow == GST_FLOW_OK) {
            GST_BUFFER_DURATION(*output) = GST_SECOND / capture.rate_hz;
            GST_LOG_OBJECT(element(), "%s, PTS %" GST_TIME_FORMAT, describe(*capture.last).c_str(),
                           GST_TIME_ARGS(GST_BUFFER_PTS(*output)));
        }
        return flow;
    }

    Property<std::string> device_;
    Property<std::string> mode_;
    Property<Port*> port_;

    Event unlocked_;
    std::optional<Capture> capture_;
};

}  // namespace
}  // namespace castport

GST_PLUGIN_DEFINE(GST_VERSION_MAJOR, GST_VERSION_MINOR, castportsrc, "A Castport monitor's frames",
                  castport::Source::register_in, CASTPORT_VERSION, "MIT/X11", "Castport",
                  "Castport")

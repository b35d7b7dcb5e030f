// SPDX-License-Identifier: MIT
// castportsrc. Where downstream knows Castport's frame meta it gets the screen's own buffers, and
// buffers without memory for repeats. Any other element gets ordinary pictures, which are copies:
// it could hold a buffer for as long as it likes, and with it the compositor's flip.

#include <gst/base/gstpushsrc.h>
#include <gst/video/video.h>

#include <algorithm>
#include <optional>

#include "gst-plugins/frame/meta.h"
#include "gst-plugins/source/lender.h"
#include "gst-plugins/source/own_monitor.h"
#include "gst-plugins/source/pacer.h"
#include "userspace/lib/pixels/read_pixels.h"
#include "userspace/lib/port/kernel_port.h"

namespace castport {
namespace {

using std::chrono::milliseconds;

constexpr const char* kDefaultMode = "1920x1080@60";
enum Property : guint { kDevice = 1, kMode, kPort };

GstStaticPadTemplate src_template = GST_STATIC_PAD_TEMPLATE(
    "src", GST_PAD_SRC, GST_PAD_ALWAYS,
    GST_STATIC_CAPS("video/x-raw, format=BGRx, width=[1, 16384], height=[1, 16384], "
                    "framerate=(fraction)[1/1, 1000/1]"));

// What lasts from start() to stop().
struct Capture {
    Capture(const std::shared_ptr<Port>& from, const wfd::Mode& mode)
        : port(from),
          lender(from),
          pacer(mode.refresh_hz),
          rate_hz(static_cast<int>(mode.refresh_hz)),
          width(mode.width),
          height(mode.height) {}
    Capture(const Capture&) = delete;
    Capture& operator=(const Capture&) = delete;
    ~Capture() { gst_clear_buffer(&copy); }

    std::shared_ptr<Port> port;
    Lender lender;
    Pacer pacer;
    int rate_hz;
    uint32_t width;  // of the caps
    uint32_t height;
    bool lends = false;
    std::optional<FrameInfo> last;  // nothing where downstream may lack the picture to repeat
    GstBuffer* copy = nullptr;      // the last picture, unless `lends`
};

struct State {
    // The properties are guarded by the object lock.
    std::string device = kDefaultControlNode;
    std::string mode = kDefaultMode;
    Port* port = nullptr;

    Event unlocked;
    std::optional<Capture> capture;
};

struct CastportSrc {
    GstPushSrc parent;
    State* state;
};

struct CastportSrcClass {
    GstPushSrcClass parent;
};

G_DEFINE_TYPE(CastportSrc, source, GST_TYPE_PUSH_SRC)

State& state_of(gpointer object) {
    return *static_cast<CastportSrc*>(object)->state;
}

gboolean start(GstBaseSrc* base) {
    State& state = state_of(base);
    GST_OBJECT_LOCK(base);
    const std::string device = state.device;
    const auto mode = wfd::Mode::parse(state.mode);
    Port* const borrowed = state.port;
    GST_OBJECT_UNLOCK(base);
    if (!mode) {
        GST_ELEMENT_ERROR(base, RESOURCE, SETTINGS, ("%s", mode.error().message.c_str()),
                          (nullptr));
        return FALSE;
    }
    if (borrowed != nullptr) {
        state.capture.emplace(std::shared_ptr<Port>(borrowed, [](Port*) {}), *mode);
        return TRUE;
    }
    auto port = plug_own_monitor(device, *mode);
    if (!port) {
        GST_ELEMENT_ERROR(base, RESOURCE, OPEN_READ, ("%s", port.error().message.c_str()),
                          (nullptr));
        return FALSE;
    }
    state.capture.emplace(std::move(*port), *mode);
    return TRUE;
}

gboolean stop(GstBaseSrc* base) {
    state_of(base).capture.reset();
    return TRUE;
}

gboolean negotiate(GstBaseSrc* base) {
    Capture& capture = *state_of(base).capture;
    capture.last.reset();
    g_autoptr(GstCaps) caps = gst_caps_new_simple(
        "video/x-raw", "format", G_TYPE_STRING, "BGRx", "width", G_TYPE_INT, capture.width,
        "height", G_TYPE_INT, capture.height, "framerate", GST_TYPE_FRACTION, capture.rate_hz, 1,
        "pixel-aspect-ratio", GST_TYPE_FRACTION, 1, 1, nullptr);
    return gst_base_src_set_caps(base, caps);
}

gboolean decide_allocation(GstBaseSrc* base, GstQuery* query) {
    state_of(base).capture->lends =
        gst_query_find_allocation_meta(query, frame_meta_api(), nullptr);
    while (gst_query_get_n_allocation_pools(query) > 0)
        gst_query_remove_nth_allocation_pool(query, 0);
    return TRUE;
}

gboolean query(GstBaseSrc* base, GstQuery* query) {
    if (GST_QUERY_TYPE(query) != GST_QUERY_LATENCY)
        return GST_BASE_SRC_CLASS(source_parent_class)->query(base, query);
    // A repeat leaves half a period after its timestamp, at any rate that a monitor has.
    gst_query_set_latency(query, TRUE, GST_SECOND / 48, GST_CLOCK_TIME_NONE);
    return TRUE;
}

gboolean unlock(GstBaseSrc* base) {
    state_of(base).unlocked.set();
    return TRUE;
}

// A flush may have taken a frame with it, and may start the running time anew.
gboolean unlock_stop(GstBaseSrc* base) {
    State& state = state_of(base);
    state.unlocked.clear();
    if (state.capture) {
        state.capture->last.reset();
        state.capture->pacer = Pacer(state.capture->rate_hz);
    }
    return TRUE;
}

Pacer::Time running_time(GstPushSrc* self) {
    const GstClockTime now = gst_element_get_current_running_time(GST_ELEMENT(self));
    return Pacer::Time(GST_CLOCK_TIME_IS_VALID(now) ? now : 0);
}

milliseconds time_until(GstPushSrc* self, Pacer::Time time) {
    return std::max(std::chrono::ceil<milliseconds>(time - running_time(self)), milliseconds(0));
}

FrameInfo info_of(const castport_frame& frame) {
    FrameInfo info{.number = frame.number,
                   .commit_ns = frame.time_ns,
                   .blank = frame.layout.buffer_id == 0,
                   .rotation = frame.layout.rotation,
                   .scaling = static_cast<FrameInfo::Scaling>(frame.layout.scaling),
                   .damage_count = std::min<uint32_t>(frame.num_damage, FrameInfo::kMaxDamage)};
    std::transform(frame.damage, frame.damage + info.damage_count, info.damage.begin(),
                   [](const castport_rect& r) {
                       return Rect{r.x1, r.y1, r.x2, r.y2};
                   });
    return info;
}

GstBuffer* wrap(Capture& capture, AcquiredFrame acquired) {
    GstBuffer* buffer = gst_buffer_new();
    const castport_layout layout = acquired.frame.layout;
    if (!acquired.buffer) {
        (void)capture.port->release(acquired.frame.number);
        return buffer;
    }
    gst_buffer_append_memory(buffer, capture.lender.lend(std::move(acquired)));
    std::array<gsize, GST_VIDEO_MAX_PLANES> offsets{layout.offset};
    std::array<gint, GST_VIDEO_MAX_PLANES> strides{static_cast<gint>(layout.stride)};
    gst_buffer_add_video_meta_full(buffer, GST_VIDEO_FRAME_FLAG_NONE, GST_VIDEO_FORMAT_BGRx,
                                   layout.width, layout.height, 1, offsets.data(), strides.data());
    return buffer;
}

// A packed copy; black for a buffer without memory.
GstBuffer* copy_picture(const Capture& capture, GstBuffer* lent) {
    const size_t row = size_t{4} * capture.width;
    auto* pixels = static_cast<uint8_t*>(g_malloc(row * capture.height));
    GstBuffer* copy = gst_buffer_new_wrapped(pixels, row * capture.height);
    const GstVideoMeta* meta = gst_buffer_get_video_meta(lent);
    GstMapInfo map;
    if (meta == nullptr || !gst_buffer_map(lent, &map, GST_MAP_READ)) {
        gst_buffer_memset(copy, 0, 0, row * capture.height);
        return copy;
    }
    for (size_t y = 0; y < capture.height; ++y)
        read_pixels(map.data + meta->offset[0] + y * meta->stride[0], pixels + y * row,
                    capture.width);
    gst_buffer_unmap(lent, &map);
    return copy;
}

GstFlowReturn make_frame(GstPushSrc* self, AcquiredFrame acquired, GstBuffer** output) {
    Capture& capture = *state_of(self).capture;
    const Pacer::Time time = capture.pacer.place_frame(running_time(self));
    const castport_layout layout = acquired.frame.layout;
    const FrameInfo info = info_of(acquired.frame);
    g_autoptr(GstBuffer) buffer = wrap(capture, std::move(acquired));

    if (!info.blank && (layout.width != capture.width || layout.height != capture.height)) {
        capture.width = layout.width;
        capture.height = layout.height;
        if (!gst_base_src_negotiate(&self->parent))
            return GST_FLOW_NOT_NEGOTIATED;
    }
    if (capture.lends) {
        *output = std::exchange(buffer, nullptr);
    } else {
        gst_clear_buffer(&capture.copy);
        capture.copy = copy_picture(capture, buffer);
        *output = gst_buffer_copy(capture.copy);
    }
    GST_BUFFER_PTS(*output) = time.count();
    set_frame_info(*output, info);
    capture.last = info;
    return GST_FLOW_OK;
}

GstBuffer* make_repeat(GstPushSrc* self) {
    Capture& capture = *state_of(self).capture;
    GstBuffer* buffer = capture.lends ? gst_buffer_new() : gst_buffer_copy(capture.copy);
    GST_BUFFER_PTS(buffer) = capture.pacer.place_repeat(running_time(self)).count();
    capture.last->kind = FrameInfo::Kind::Repeat;
    capture.last->damage_count = 0;
    set_frame_info(buffer, *capture.last);
    return buffer;
}

GstFlowReturn create(GstPushSrc* self, GstBuffer** output) {
    Capture& capture = *state_of(self).capture;
    const int unlocked = state_of(self).unlocked.fd();
    if (!capture.lender.wait_for_return(unlocked) ||
        wait_readable(unlocked, time_until(self, capture.pacer.earliest_frame())))
        return GST_FLOW_FLUSHING;

    const bool can_repeat = capture.last.has_value();
    auto acquired = capture.port->acquire(
        wait_for(can_repeat ? time_until(self, capture.pacer.repeat_due()) : kForever, {unlocked}),
        can_repeat ? 0 : CASTPORT_ACQUIRE_REFRESH);
    GstFlowReturn flow = GST_FLOW_OK;
    if (acquired) {
        flow = make_frame(self, std::move(*acquired), output);
    } else if (const int cause = acquired.error().code; cause == ETIMEDOUT) {
        *output = make_repeat(self);
    } else if (cause == ECANCELED) {
        flow = GST_FLOW_FLUSHING;
    } else if (cause == ESHUTDOWN || cause == ENODEV) {
        flow = GST_FLOW_EOS;
    } else {
        GST_ELEMENT_ERROR(self, RESOURCE, READ, ("%s", acquired.error().message.c_str()),
                          (nullptr));
        flow = GST_FLOW_ERROR;
    }
    if (flow == GST_FLOW_OK)
        GST_BUFFER_DURATION(*output) = GST_SECOND / capture.rate_hz;
    return flow;
}

void set_property(GObject* object, guint id, const GValue* value, GParamSpec* spec) {
    State& state = state_of(object);
    GST_OBJECT_LOCK(object);
    if (id == kPort) {
        state.port = static_cast<Port*>(g_value_get_pointer(value));
    } else {
        const char* text = g_value_get_string(value);
        (id == kDevice ? state.device : state.mode) =
            text != nullptr ? text : g_value_get_string(g_param_spec_get_default_value(spec));
    }
    GST_OBJECT_UNLOCK(object);
}

void get_property(GObject* object, guint id, GValue* value, GParamSpec* /*spec*/) {
    const State& state = state_of(object);
    GST_OBJECT_LOCK(object);
    if (id == kPort)
        g_value_set_pointer(value, state.port);
    else
        g_value_set_string(value, (id == kDevice ? state.device : state.mode).c_str());
    GST_OBJECT_UNLOCK(object);
}

void finalize(GObject* object) {
    delete &state_of(object);
    G_OBJECT_CLASS(source_parent_class)->finalize(object);
}

void source_init(CastportSrc* self) {
    self->state = new State;
    gst_base_src_set_live(&self->parent.parent, TRUE);
    gst_base_src_set_format(&self->parent.parent, GST_FORMAT_TIME);
}

void source_class_init(CastportSrcClass* klass) {
    GObjectClass* object = G_OBJECT_CLASS(klass);
    object->set_property = set_property;
    object->get_property = get_property;
    object->finalize = finalize;
    const auto at_start = static_cast<GParamFlags>(G_PARAM_READWRITE | GST_PARAM_MUTABLE_READY);
    g_object_class_install_property(
        object, kDevice,
        g_param_spec_string("device", "Device", "The control node on which to plug in a monitor",
                            kDefaultControlNode, at_start));
    g_object_class_install_property(
        object, kMode,
        g_param_spec_string("mode", "Mode", "The monitor's size and the stream's rate",
                            kDefaultMode, at_start));
    g_object_class_install_property(
        object, kPort,
        g_param_spec_pointer("port", "Port",
                             "A session's castport::Port to read in place of the device. It must "
                             "outlive the element and its buffers",
                             at_start));

    GstElementClass* element = GST_ELEMENT_CLASS(klass);
    gst_element_class_add_static_pad_template(element, &src_template);
    gst_element_class_set_static_metadata(element, "Castport source", "Source/Video",
                                          "Reads a virtual monitor at a steady rate", "Castport");

    GstBaseSrcClass* base = &klass->parent.parent_class;
    base->start = start;
    base->stop = stop;
    base->negotiate = negotiate;
    base->decide_allocation = decide_allocation;
    base->query = query;
    base->unlock = unlock;
    base->unlock_stop = unlock_stop;
    klass->parent.create = create;
}

gboolean plugin_init(GstPlugin* plugin) {
    return gst_element_register(plugin, "castportsrc", GST_RANK_NONE, source_get_type());
}

}  // namespace
}  // namespace castport

GST_PLUGIN_DEFINE(GST_VERSION_MAJOR, GST_VERSION_MINOR, castportsrc, "A Castport monitor's frames",
                  castport::plugin_init, CASTPORT_VERSION, "MIT/X11", "Castport", "Castport")

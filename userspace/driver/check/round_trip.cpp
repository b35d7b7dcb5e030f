// SPDX-License-Identifier: MIT
#include "userspace/driver/check/round_trip.h"

#include <drm.h>
#include <fcntl.h>
#include <fmt/format.h>
#include <gst/allocators/allocators.h>
#include <gst/app/app.h>
#include <gst/video/video.h>
#include <sys/ioctl.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <mutex>

#include "userspace/driver/media/encoder_pipeline.h"
#include "userspace/lib/base/fd.h"

namespace castport::driver {
namespace {

constexpr uint32_t kTestPictures = 20;
constexpr uint32_t kIdrPicture = 12;
constexpr uint32_t kTestKbps = 12000;
constexpr gint64 kPullTimeoutUs = gint64{20} * G_USEC_PER_SEC;
constexpr auto kTestModes =
    std::to_array<wfd::Mode>({{1920, 1080, 60}, {1920, 1080, 30}, {1280, 720, 30}, {640, 360, 30}});

// Saturated colours reveal a wrong colour matrix. The gradients have no edges, so any working
// encoder reproduces them well.
std::array<uint8_t, 4> test_pixel(uint32_t x, uint32_t y, uint32_t picture) {
    const auto wave = [](uint32_t at) -> uint8_t { return at % 512 < 256 ? at : ~at; };
    return {wave(y + 4 * picture), wave(x / 2 + 4 * picture), wave(x / 2 + 4 * picture + 200), 0};
}

// Allocates a dumb buffer, as a KMS client would, and sets `stride`. Returns null if we cannot use
// any card.
GstMemory* dumb_memory(const wfd::Mode& mode, gint& stride) {
    constexpr int kMaxCards = 8;
    for (int number = 0; number < kMaxCards; ++number) {
        const Fd card(open(fmt::format("/dev/dri/card{}", number).c_str(), O_RDWR | O_CLOEXEC));
        drm_mode_create_dumb dumb{.height = mode.height, .width = mode.width, .bpp = 32};
        if (!card || ioctl(card.get(), DRM_IOCTL_MODE_CREATE_DUMB, &dumb) != 0)
            continue;
        drm_prime_handle prime{.handle = dumb.handle, .flags = DRM_CLOEXEC | DRM_RDWR};
        if (ioctl(card.get(), DRM_IOCTL_PRIME_HANDLE_TO_FD, &prime) != 0)
            continue;
        g_autoptr(GstAllocator) allocator = gst_dmabuf_allocator_new();
        GstMemory* memory = gst_dmabuf_allocator_alloc_with_flags(allocator, prime.fd, dumb.size,
                                                                  GST_FD_MEMORY_FLAG_KEEP_MAPPED);
        if (GstMapInfo map; gst_memory_map(memory, &map, GST_MAP_READWRITE)) {
            gst_memory_unmap(memory, &map);
            stride = static_cast<gint>(dumb.pitch);
            return memory;
        }
        gst_memory_unref(memory);
    }
    return nullptr;
}

BufferPtr draw_test_picture(const wfd::Mode& mode, uint32_t picture) {
    std::array<gsize, GST_VIDEO_MAX_PLANES> offsets{};
    std::array<gint, GST_VIDEO_MAX_PLANES> strides{static_cast<gint>(4 * mode.width)};
    GstMemory* memory = dumb_memory(mode, strides[0]);
    if (memory == nullptr)
        memory = gst_allocator_alloc(nullptr, size_t{mode.height} * strides[0], nullptr);
    if (GstMapInfo map; gst_memory_map(memory, &map, GST_MAP_READWRITE)) {
        for (uint32_t y = 0; y < mode.height; ++y) {
            auto* row =
                reinterpret_cast<std::array<uint8_t, 4>*>(map.data + size_t{y} * strides[0]);
            for (uint32_t x = 0; x < mode.width; ++x)
                row[x] = test_pixel(x, y, picture);
        }
        gst_memory_unmap(memory, &map);
    }
    BufferPtr buffer(gst_buffer_new());
    gst_buffer_append_memory(buffer.get(), memory);
    gst_buffer_add_video_meta_full(buffer.get(), GST_VIDEO_FRAME_FLAG_NONE, GST_VIDEO_FORMAT_BGRx,
                                   mode.width, mode.height, 1, offsets.data(), strides.data());
    GST_BUFFER_DURATION(buffer.get()) = GST_SECOND / mode.refresh_hz;
    GST_BUFFER_PTS(buffer.get()) = picture * GST_BUFFER_DURATION(buffer.get());
    return buffer;
}

// Compares only every seventh row, which is enough to reveal a fault.
double psnr_db(GstBuffer* decoded, const wfd::Mode& mode, uint32_t picture) {
    std::vector<std::array<uint8_t, 4>> row(mode.width);
    double squares = 1;
    double samples = 0;
    for (uint32_t y = 0; y < mode.height; y += 7) {
        gst_buffer_extract(decoded, 4 * row.size() * y, row.data(), 4 * row.size());
        for (uint32_t x = 0; x < mode.width; ++x) {
            const auto drawn = test_pixel(x, y, picture);
            for (size_t channel = 0; channel < 3; ++channel) {
                const int error = row[x][channel] - drawn[channel];
                squares += error * error;
            }
        }
        samples += 3.0 * mode.width;
    }
    return 10 * std::log10(255 * 255 * samples / squares);
}

// A pipeline from an appsrc to an appsink.
class AppPipeline {
public:
    Result<> start(const std::string& caps, const std::string& chain) {
        // The source is live, as in a session. Otherwise vah264enc 1.26 holds up to four pictures.
        auto parsed = Pipeline::parse(
            fmt::format("appsrc name=in is-live=true format=time caps=\"{}\" ! {} ! "
                        "appsink name=out sync=false async=false max-buffers=2",
                        caps, chain));
        if (!parsed)
            return fail(parsed.error());
        pipeline_ = std::move(*parsed);
        pipeline_->prepare(clock_time(), [this](const Error& error) {
            const std::scoped_lock lock(lock_);
            error_ = error_.value_or(error);
        });
        pipeline_->play();
        return {};
    }

    Pipeline& pipeline() const { return *pipeline_; }
    GstAppSrc* input() const { return GST_APP_SRC(pipeline_->element("in")); }

    Result<BufferPtr> pull() {
        GstAppSink* sink = GST_APP_SINK(pipeline_->element("out"));
        const gint64 deadline = g_get_monotonic_time() + kPullTimeoutUs;
        while (g_get_monotonic_time() < deadline && !gst_app_sink_is_eos(sink)) {
            g_autoptr(GstSample) sample = gst_app_sink_try_pull_sample(sink, GST_SECOND / 10);
            if (sample != nullptr)
                return BufferPtr(gst_buffer_ref(gst_sample_get_buffer(sample)));
            if (const std::scoped_lock lock(lock_); error_)
                break;
        }
        const std::scoped_lock lock(lock_);
        return fail(error_.value_or(Error{"a picture does not come out", EIO}));
    }

private:
    std::mutex lock_;  // guards `error_`
    std::optional<Error> error_;
    std::unique_ptr<Pipeline> pipeline_;
};

Result<BufferPtr> pull_picture(AppPipeline& app, const Encoder& encoder) {
    BufferPtr picture(gst_buffer_new());
    for (bool whole = false; !whole;) {
        auto part = app.pull();
        if (!part)
            return part;
        whole =
            !encoder.gives_slices || GST_BUFFER_FLAG_IS_SET(part->get(), GST_BUFFER_FLAG_MARKER);
        picture.reset(gst_buffer_append(picture.release(), part->release()));
    }
    return picture;
}

Result<std::vector<BufferPtr>> encode_test_pictures(const Encoder& encoder, RoundTrip& result) {
    const wfd::Mode& mode = result.mode;
    const EncoderParameters parameters{
        {.mode = mode, .level = wfd::Level::L4_2, .slices = std::min(encoder.max_slices, 4U)},
        kTestKbps,
        10 * kTestPictures};
    AppPipeline app;
    if (auto started =
            app.start(fmt::format("video/x-raw, format=BGRx, width={}, height={}, framerate={}/1, "
                                  "pixel-aspect-ratio=1/1",
                                  mode.width, mode.height, mode.refresh_hz),
                      encoder.chain(parameters));
        !started)
        return fail(started.error());
    const Pipeline& pipeline = app.pipeline();
    EncoderControl control(encoder, parameters,
                           encoder.set_bitrate ? pipeline.element("encoder") : nullptr,
                           pipeline.pad("out", "sink"));

    std::vector<BufferPtr> pictures;
    std::vector<gint64> times_us;
    for (uint32_t number = 0; number < kTestPictures; ++number) {
        if (number == kIdrPicture) {
            control.request_bitrate(kTestKbps * 3 / 4);
            control.request_idr();
        }
        control.before_picture();
        BufferPtr frame = draw_test_picture(mode, number);
        const gint64 start_us = g_get_monotonic_time();
        gst_app_src_push_buffer(app.input(), frame.release());
        const auto picture = pull_picture(app, encoder);
        if (!picture)
            return fail(picture.error());
        times_us.push_back(g_get_monotonic_time() - start_us);

        h264::PictureLayout layout;
        pictures.push_back(examine_picture(picture->get(), layout));
        control.after_picture(layout.idr);
        result.slices = layout.slice_ends.size();
        result.idr_on_request |= number == kIdrPicture && layout.idr;
    }
    std::ranges::sort(times_us);
    result.median_time = std::chrono::microseconds(times_us[times_us.size() / 2]);
    gboolean on_gpu = FALSE;
    GstElement* converter = pipeline.element("converter");
    if (g_object_class_find_property(G_OBJECT_GET_CLASS(converter), "on-gpu") != nullptr)
        g_object_get(converter, "on-gpu", &on_gpu, nullptr);
    result.converted_on_gpu = on_gpu;
    return pictures;
}

Result<> decode_and_compare(std::vector<BufferPtr> pictures, RoundTrip& result) {
    AppPipeline app;
    if (auto started =
            app.start("video/x-h264, stream-format=byte-stream, alignment=au",
                      fmt::format("h264parse ! {} ! videoconvert ! video/x-raw, format=BGRx",
                                  has_element("avdec_h264") ? "avdec_h264" : "openh264dec"));
        !started)
        return started;
    for (BufferPtr& picture : pictures)
        gst_app_src_push_buffer(app.input(), picture.release());
    gst_app_src_end_of_stream(app.input());
    for (uint32_t number = 0; number < kTestPictures; ++number) {
        const auto decoded = app.pull();
        if (!decoded)
            return fail(decoded.error());
        const double quality = psnr_db(decoded->get(), result.mode, number);
        result.worst_psnr_db = number == 0 ? quality : std::min(result.worst_psnr_db, quality);
    }
    return {};
}

}  // namespace

Result<RoundTrip> run_round_trip(const Encoder& encoder) {
    RoundTrip result{
        .mode = *std::find_if(kTestModes.begin(), kTestModes.end() - 1, [&](const wfd::Mode& mode) {
            return mode.width <= encoder.max_width && mode.height <= encoder.max_height &&
                   uint64_t{mode.width} * mode.height * mode.refresh_hz <=
                       encoder.preferred_pixels_per_second;
        })};
    auto pictures = encode_test_pictures(encoder, result);
    if (!pictures)
        return fail("encoding failed: " + pictures.error().message);
    if (auto compared = decode_and_compare(std::move(*pictures), result); !compared)
        return fail("its stream does not decode: " + compared.error().message);
    return result;
}

}  // namespace castport::driver

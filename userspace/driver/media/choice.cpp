// SPDX-License-Identifier: MIT
#include "userspace/driver/media/choice.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "userspace/driver/media/pipeline.h"

namespace castport::driver {
namespace {

struct RequiredElement {
    const char* element;
    std::string_view package;
};
constexpr auto kRequiredElements = std::to_array<RequiredElement>({
    {"castportsrc", "Castport's GStreamer plugins"},
    {"castportconvert", "Castport's GStreamer plugins"},
    {"wfdtsmux", "Castport's GStreamer plugins"},
    {"appsink", "gstreamer1.0-plugins-base"},
    {"audioconvert", "gstreamer1.0-plugins-base"},
    {"audioresample", "gstreamer1.0-plugins-base"},
    {"audiotestsrc", "gstreamer1.0-plugins-base"},
    {"rtpsession", "gstreamer1.0-plugins-good"},
    {"udpsink", "gstreamer1.0-plugins-good"},
});

Result<> load_plugins() {
    g_autoptr(GError) error = nullptr;
    if (!gst_init_check(nullptr, nullptr, &error))
        return fail(fmt::format("GStreamer does not start: {}", error->message), EIO);
    // GStreamer looks only under its own prefix, which need not be ours.
    if (!has_element("castportsrc"))
        gst_registry_scan_path(gst_registry_get(), CASTPORT_PLUGIN_DIR);
    for (const RequiredElement& needed : kRequiredElements) {
        g_autoptr(GstElement) element = gst_element_factory_make(needed.element, nullptr);
        if (element == nullptr)
            return fail(fmt::format("the GStreamer element {} is missing; install {}",
                                    needed.element, needed.package),
                        ENOENT);
        gst_object_ref_sink(element);
    }
    return {};
}

}  // namespace

Result<MediaChoice> MediaChoice::make(const std::string& encoder, const std::string& audio,
                                      std::unique_ptr<AudioSource> film) {
    if (auto loaded = load_plugins(); !loaded)
        return fail(loaded.error());
    auto found_encoder = Encoders::find(encoder);
    if (!found_encoder)
        return fail(found_encoder.error());
    auto found_audio = Audio::find(audio, std::move(film));
    if (!found_audio)
        return fail(found_audio.error());
    return MediaChoice{std::move(*found_encoder), std::move(*found_audio)};
}

// The size and speed limits are those of the best encoder, because we prefer a smaller mode to a
// worse encoder. The profiles are those of all encoders, so that we can still serve a sink that
// lacks the best encoder's profile.
wfd::SourceLimits MediaChoice::limits(uint32_t audio_channels) const {
    const Encoder& best = encoders.usable.front();
    wfd::SourceLimits limits{.max_width = best.max_width,
                             .max_height = best.max_height,
                             .max_pixels_per_second = best.max_pixels_per_second,
                             .preferred_pixels_per_second = best.preferred_pixels_per_second,
                             .max_slices = best.max_slices,
                             .profiles = {},
                             .audio = audio.formats(audio_channels)};
    for (const Encoder& encoder : encoders.usable) {
        for (const wfd::Profile profile : encoder.profiles) {
            if (std::ranges::count(limits.profiles, profile) == 0)
                limits.profiles.push_back(profile);
        }
    }
    return limits;
}

}  // namespace castport::driver

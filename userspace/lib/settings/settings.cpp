// SPDX-License-Identifier: MIT
#include "userspace/lib/settings/settings.h"

#include <fmt/core.h>

#include "userspace/lib/base/text.h"
#include "userspace/lib/settings/quirks.h"

namespace castport::driver {
namespace {

using std::chrono::milliseconds;

// Reads settings into variables that keep their value where the user chose nothing.
class Reader {
public:
    explicit Reader(const Settings::Lookup& lookup) : lookup_(lookup) {}

    void text(const char* name, std::string& value) { value = lookup_(name).value_or(value); }

    void number(const char* name, uint32_t& value, uint32_t least, uint32_t most,
                std::string_view unit) {
        const auto given = lookup_(name);
        if (!given)
            return;
        const auto parsed = parse_number<uint32_t>(trim(*given));
        if (parsed && *parsed >= least && *parsed <= most)
            value = *parsed;
        else
            complain(fmt::format("{} {} is not a whole number from {} to {}{}", name,
                                 excerpt(*given), least, most, unit));
    }

    void flag(const char* name, bool& value) {
        const auto given = lookup_(name);
        if (given && *given != "true" && *given != "false")
            complain(fmt::format("{} {} is neither true nor false", name, excerpt(*given)));
        else if (given)
            value = *given == "true";
    }

    void duration(const char* name, milliseconds& value, uint32_t least, uint32_t most) {
        auto count = static_cast<uint32_t>(value.count());
        number(name, count, least, most, " ms");
        value = milliseconds(count);
    }

    void mode(const char* name, std::optional<wfd::Mode>& value) {
        const auto given = lookup_(name);
        if (!given)
            return;
        const auto parsed = wfd::Mode::parse(*given);
        if (!parsed)
            complain(parsed.error().message);
        else if (parsed->interlaced || !wfd::ModeMasks().add(*parsed, wfd::Release::R2))
            complain(parsed->to_string() +
                     " is not a progressive Wi-Fi Display mode; try 1920x1080@60 or 1280x720@30");
        else
            value = *parsed;
    }

    void audio_codec(const char* name, std::optional<wfd::AudioCodec>& value) {
        const auto given = lookup_(name);
        if (!given)
            return;
        for (const auto codec : {wfd::AudioCodec::Aac, wfd::AudioCodec::Lpcm}) {
            if (equals_ignoring_case(*given, wfd::to_string(codec)))
                value = codec;
        }
        if (!value)
            complain(fmt::format("{} {} is neither aac nor lpcm", name, excerpt(*given)));
    }

    const std::optional<Error>& problem() const { return problem_; }

private:
    void complain(std::string message) {
        if (!problem_)
            problem_ = Error{std::move(message), EINVAL};
    }

    const Settings::Lookup& lookup_;
    std::optional<Error> problem_;
};

Result<Settings> read_with(const Settings::Lookup& general, const Quirks::Values& quirks) {
    const Settings::Lookup lookup = [&](const char* name) {
        const auto found = quirks.find(name);
        return found != quirks.end() ? found->second : general(name);
    };
    Settings settings;
    uint32_t patience = 1;
    Reader reader(lookup);
    reader.mode("mode", settings.mode);
    reader.number("bitrate", settings.bitrate_kbps, 100, 300000, " kbit/s");
    reader.number("slices", settings.max_slices, 1, 16, "");
    reader.text("encoder", settings.encoder);
    reader.text("audio", settings.audio);
    reader.audio_codec("audio-codec", settings.audio_codec);
    reader.flag("input", settings.input);
    reader.flag("force-mode", settings.force_mode);
    reader.flag("obey-max-size", settings.obey_max_size);
    reader.flag("release-2", settings.release_2);
    reader.flag("low-latency", settings.low_latency);
    reader.flag("windows-token", settings.windows_token);
    reader.flag("frame-marker", settings.wire.frame_marker);
    reader.flag("lpcm-descriptor", settings.wire.lpcm_descriptor);
    reader.number("padding", settings.wire.padding_kbps, 0, 100000, " kbit/s");
    reader.duration("pts-lead", settings.wire.pts_lead, 0, 2000);
    reader.duration("greeting-delay", settings.timers.first_message, 0, 5000);
    reader.duration("keep-alive", settings.timers.keep_alive, 0, 50000);
    reader.duration("reply-timeout", settings.timers.reply, 100, 60000);
    reader.number("patience", patience, 1, 100, "");
    if (reader.problem())
        return fail(*reader.problem());
    settings.timers = settings.timers.scaled(patience);
    return settings;
}

}  // namespace

Result<Settings> Settings::read(const Lookup& lookup, std::span<const std::string> sink) {
    const auto quirks = Quirks::parse(lookup("quirks").value_or(""));
    if (!quirks)
        return fail(quirks.error());
    for (const Quirks::Rule& rule : quirks->rules()) {
        if (auto checked = read_with(lookup, rule.values); !checked)
            return checked;
    }
    return read_with(lookup, quirks->for_sink(sink));
}

Result<> check_setting(const std::string& name, const std::string& value) {
    bool known = false;
    const auto settings = Settings::read([&](const char* asked) {
        known |= name == asked;
        return name == asked ? std::optional(value) : std::nullopt;
    });
    if (!known)
        return fail(fmt::format("there is no setting '{}'", name), ENOENT);
    return settings.map([](const Settings&) {});
}

}  // namespace castport::driver

// SPDX-License-Identifier: MIT
// Property tests with generated input. The seed is fixed, so failures are reproducible.
#include <rapidcheck.h>

#include <cstdlib>

#include "tests/wfd/scripted.h"
#include "wfd/negotiation.h"
#include "wfd/sink_session.h"

namespace castport::wfd {
namespace {

class Property : public testing::Test {
    void SetUp() override { setenv("RC_PARAMS", "seed=7236 max_success=200", 0); }
};

// Returns the source's events, followed by the bytes that it sends.
std::string session_from(const std::vector<std::string>& pieces) {
    Source source({.local_address = "10.0.0.1", .server_ports = {5004, 5005}});
    source.start({});
    constexpr int kMaxEvents = 100;
    std::string events;
    for (const std::string& piece : pieces) {
        source.receive(piece, {});
        for (int count = 0; const auto event = source.take_event(); ++count) {
            if (count == kMaxEvents)
                throw std::runtime_error("the source never runs out of events");
            events += std::to_string(event->index()) + " ";
            if (std::holds_alternative<Source::Capabilities>(*event))
                events += source.select_format(k720p, {}) ? "" : "(no M4) ";
        }
    }
    return events + source.take_output();
}

TEST_F(Property, AnySplitOfTheByteStreamGivesTheSameSession) {
    // The sink cannot answer M4 before it is sent, so these two never share a read.
    const std::vector<std::string> halves{
        ok(1) + request("OPTIONS", 1, kRequire) + ok(2, "", kOffer),
        ok(3) + ok(4) + kSetup + request("PLAY", 3) +
            request("SET_PARAMETER", 4, "", "wfd_idr_request\r\n") + request("TEARDOWN", 5)};
    const std::string whole = session_from(halves);
    ASSERT_TRUE(whole.starts_with("0 1 3 5 9 ")) << whole;
    EXPECT_TRUE(rc::check([&] {
        std::vector<std::string> pieces;
        const size_t longest = *rc::gen::element(1, 4, 40, 400);
        for (const std::string& half : halves) {
            for (size_t at = 0; at < half.size(); at += pieces.back().size())
                pieces.push_back(half.substr(at, *rc::gen::inRange<size_t>(1, longest + 1)));
        }
        RC_ASSERT(session_from(pieces) == whole);
    }));
}

uint64_t any_bits(uint64_t mask) {
    return *rc::gen::resize(rc::kNominalSize, rc::gen::arbitrary<uint64_t>()) & mask;
}

Parameters any_offer() {
    Parameters offer;
    for (const Release release : {Release::R1, Release::R2}) {
        const uint64_t modes = release == Release::R1 ? UINT32_MAX : (uint64_t{1} << 48) - 1;
        VideoFormats video;
        for (uint64_t left = any_bits(3); left > 0; --left)
            video.codecs.push_back(
                {.profiles = static_cast<uint16_t>(any_bits(0x0f)),
                 .levels = static_cast<uint16_t>(any_bits(0xff)),
                 .modes = {any_bits(any_bits(modes)), any_bits(any_bits(modes)), any_bits(0xfff)},
                 .min_slice_macroblocks = static_cast<uint16_t>(any_bits(0x803)),
                 .slice_parameters = static_cast<uint16_t>(any_bits(0x1c07)),
                 .release = release});
        offer.set(release == Release::R1 ? parameter::kVideoFormats : parameter::kVideoFormats2,
                  video.to_string());
    }
    AudioCodecs audio;
    for (const AudioCodec codec : {AudioCodec::Lpcm, AudioCodec::Aac, AudioCodec::Ac3})
        audio.entries.push_back({codec, static_cast<uint32_t>(any_bits(3))});
    return offer.set(parameter::kAudioCodecs, audio.to_string());
}

bool is_offered(const VideoFormat& format, const VideoCodec& codec) {
    const VideoCodec named = format.to_parameter().codecs.at(0);
    const bool sliced =
        codec.min_slice_macroblocks != 0 && format.slices <= (codec.slice_parameters & 0x3ffU) + 1;
    return codec.release == named.release && (codec.profiles & named.profiles) != 0 &&
           named.levels <= std::max<uint16_t>(codec.levels, 1) &&
           codec.modes.contains(format.mode, codec.release) && (format.slices == 1 || sliced);
}

TEST_F(Property, NegotiationNeverPicksWhatWasNotOffered) {
    size_t picked = 0;
    EXPECT_TRUE(rc::check([&] {
        const auto sink = SinkCapabilities::from(any_offer());
        const SourceLimits limits{.max_width = *rc::gen::element(640U, 1920U, 4096U),
                                  .max_slices = *rc::gen::element(1U, 4U)};
        for (const auto& format :
             negotiate_video(sink, limits).value_or(std::vector<VideoFormat>())) {
            ++picked;
            RC_ASSERT(std::any_of(sink.video.codecs.begin(), sink.video.codecs.end(),
                                  [&](const auto& codec) { return is_offered(format, codec); }));
            RC_ASSERT(format.mode.width <= limits.max_width && format.slices <= limits.max_slices);
        }
        const auto offered = AudioFormat::all_in(sink.audio);
        if (const auto audio = negotiate_audio(sink, limits); audio && !offered.empty())
            RC_ASSERT(std::count(offered.begin(), offered.end(), *audio) == 1);
    }));
    EXPECT_GT(picked, 1000U);
}

}  // namespace
}  // namespace castport::wfd

// SPDX-License-Identifier: MIT
#include "gst-plugins/wfd/multiplexer.h"

#include <algorithm>

#include "userspace/lib/h264/annex_b.h"

namespace castport {
namespace {

using namespace std::chrono_literals;
using wfd::ts::kLpcmBytes;

// Tables are sent only together with data. This interval keeps them at most 100 ms apart, even
// without audio, down to 17 pictures a second.
constexpr auto kTableInterval = 40ms;
constexpr Multiplexer::Time kLpcmPeriod = 10ms;
// Sinks stall when the audio PTS jumps. So the PTS is derived from the sample count, unless the
// input's timestamp differs by more than this.
constexpr auto kAudioTolerance = 40ms;

}  // namespace

void Multiplexer::set_program(const wfd::ts::Program& program) {
    if (program != program_)
        tables_written_.reset();
    if (program.audio != program_.audio)
        lpcm_.clear();
    program_ = program;
}

void Multiplexer::write_tables_if_due(Packets& out, Time clock) {
    if (tables_written_ && clock - *tables_written_ < kTableInterval)
        return;
    writer_.write_tables(out, program_, clock);
    tables_written_ = clock;
}

Multiplexer::Packets Multiplexer::add_video(Bytes annex_b, Times times, bool ends_picture) {
    const h264::StreamStart contents = h264::read_start(annex_b);
    // A decoder can start at an SPS, and should not have to wait for the tables.
    if (contents.has_sps && tables_written_ != times.clock)
        tables_written_.reset();
    Packets out;
    write_tables_if_due(out, times.clock);
    // A picture that was cut short has no end marker, so the start of the next picture also ends
    // it.
    if (!picture_open_ || (picture_has_slice_ && contents.starts_picture)) {
        writer_.start_picture(out, annex_b, times.pts, ends_picture);
        picture_has_slice_ = false;
    } else {
        writer_.continue_picture(out, annex_b);
    }
    picture_has_slice_ |= contents.slice.has_value();
    picture_open_ = !ends_picture;
    return out;
}

Multiplexer::Packets Multiplexer::add_lpcm(Bytes samples, Times times) {
    const Time input_pts = times.pts - kLpcmPeriod * std::ssize(lpcm_) / int64_t{kLpcmBytes};
    Time pts = lpcm_pts_.value_or(input_pts);
    if (std::chrono::abs(pts - input_pts) > kAudioTolerance)
        pts = input_pts;
    lpcm_.insert(lpcm_.end(), samples.begin(), samples.end());

    Packets out;
    Bytes left = lpcm_;
    out.reserve(left.size() * 5 / 4);
    for (; left.size() >= kLpcmBytes; left = left.subspan(kLpcmBytes), pts += kLpcmPeriod) {
        write_tables_if_due(out, times.clock);
        writer_.write_lpcm(out, left.first<kLpcmBytes>(), pts);
    }
    lpcm_.erase(lpcm_.begin(), lpcm_.end() - std::ssize(left));
    lpcm_pts_ = pts;
    return out;
}

std::optional<Multiplexer::Packets> Multiplexer::add_aac(Bytes frame, Times times, bool has_adts,
                                                         uint8_t channels) {
    Packets out;
    write_tables_if_due(out, times.clock);
    if (!writer_.write_aac(out, frame, times.pts, has_adts, channels))
        return std::nullopt;
    return out;
}

void Multiplexer::pad(Packets& out, Time clock, uint32_t kbps, bool may_grow) {
    // Keep up with the clock, so that turning padding on later does not cause a burst.
    if (kbps == 0) {
        padded_until_ = clock;
        return;
    }
    // The window is short, so a pause causes no burst of padding and a large picture causes no long
    // gap.
    constexpr auto kRateWindow = 50ms;
    const Time per_packet = Time(8ms) * wfd::ts::kPacketSize / kbps;
    padded_until_ = std::clamp<Time>(padded_until_, clock - kRateWindow, clock + kRateWindow) +
                    per_packet * (out.size() / wfd::ts::kPacketSize);
    if (!may_grow || padded_until_ >= clock)
        return;
    const int64_t missing = (clock - padded_until_) / per_packet;
    wfd::ts::Writer::write_padding(out, missing);
    padded_until_ += missing * per_packet;
}

void Multiplexer::flush() {
    tables_written_.reset();
    picture_open_ = false;
    lpcm_.clear();
    lpcm_pts_.reset();
}

}  // namespace castport

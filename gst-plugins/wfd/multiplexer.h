// SPDX-License-Identifier: MIT
#pragma once

#include <optional>

#include "wfd/ts.h"

namespace castport {

// Turns slices and audio into transport packets, in their order of arrival. It finds where pictures
// start, cuts LPCM into 10 ms packets, and repeats the PAT, PMT and PCR.
class Multiplexer {
public:
    using Bytes = wfd::ts::Writer::Bytes;
    using Packets = wfd::ts::Writer::Packets;
    using Time = wfd::ts::Writer::Time;

    struct Times {
        Time clock;  // for the PCR; must never decrease
        Time pts;
    };

    void set_program(const wfd::ts::Program& program);
    const wfd::ts::Program& program() const { return program_; }

    Packets add_video(Bytes annex_b, Times times, bool ends_picture);
    // Returns no packets until 10 ms of samples have been collected.
    Packets add_lpcm(Bytes samples, Times times);
    // Returns nothing if the frame is too long.
    std::optional<Packets> add_aac(Bytes frame, Times times, bool has_adts, uint8_t channels);

    // Counts `out` towards the stream's bit rate. If `may_grow`, also appends null packets to bring
    // the rate up to `kbps`.
    void pad(Packets& out, Time clock, uint32_t kbps, bool may_grow);

    // Discards unfinished input. The continuity counters are not reset.
    void flush();

private:
    void write_tables_if_due(Packets& out, Time clock);

    wfd::ts::Writer writer_;
    wfd::ts::Program program_;
    std::optional<Time> tables_written_;

    Time padded_until_{};

    bool picture_open_ = false;
    bool picture_has_slice_ = false;

    std::vector<uint8_t> lpcm_;
    std::optional<Time> lpcm_pts_;  // of the first sample in `lpcm_`
};

}  // namespace castport

// SPDX-License-Identifier: MIT
#pragma once

#include <optional>

#include "wfd/ts.h"

namespace castport {

// Turns slices and audio, in the order of their arrival, into transport packets: finds where
// pictures start, cuts LPCM to size and keeps the tables coming.
class Multiplex {
public:
    using Bytes = wfd::ts::Writer::Bytes;
    using Packets = wfd::ts::Writer::Packets;
    using Time = wfd::ts::Writer::Time;

    struct Times {
        Time clock;  // for the PCR; must not go back
        Time pts;
    };

    void set_program(const wfd::ts::Program& program);
    const wfd::ts::Program& program() const { return program_; }

    Packets add_video(Bytes annex_b, Times times, bool ends_picture);
    // Empty until 10 ms have come together.
    Packets add_lpcm(Bytes samples, Times times);
    // Nothing for a frame that is too long.
    std::optional<Packets> add_aac(Bytes frame, Times times, bool has_adts);

    // Counts `out`, and if it `may_grow` fills it up so that the stream has this rate at least.
    void pad(Packets& out, Time clock, uint32_t kbps, bool may_grow);

    // Forgets unfinished input. The counters go on.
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

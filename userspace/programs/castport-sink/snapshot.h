// SPDX-License-Identifier: MIT
#pragma once

#include <string>
#include <vector>

#include "userspace/lib/base/result.h"
#include "userspace/programs/castport-sink/stream.h"

namespace castport::sink {

// Keeps the pictures since the last IDR, and decodes them only when asked for the last one.
class Snapshot {
public:
    // Past twice this, pictures are left out until the next IDR.
    static constexpr size_t kComfortableBytes = size_t{64} << 20;

    // True once when so much has gathered that the source should be asked for an IDR.
    bool add(Picture picture);
    bool empty() const { return pictures_.empty(); }
    Result<> write_png(const std::string& path) const;

private:
    std::vector<Picture> pictures_;
    size_t bytes_ = 0;
};

}  // namespace castport::sink

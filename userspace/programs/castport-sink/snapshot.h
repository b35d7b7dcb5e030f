// SPDX-License-Identifier: MIT
#pragma once

#include <string>
#include <vector>

#include "userspace/lib/base/result.h"
#include "userspace/programs/castport-sink/cursor_receiver.h"
#include "userspace/programs/castport-sink/picture_assembler.h"

namespace castport::sink {

// Keeps the pictures since the last IDR, and decodes them only when asked for the last one.
class Snapshot {
public:
    // Beyond twice this size, pictures are discarded until the next IDR picture.
    static constexpr size_t kIdrRequestBytes = size_t{64} << 20;

    // Returns true when the stored pictures first exceed kIdrRequestBytes. The caller should then
    // request an IDR picture.
    bool add(Picture picture);
    void set_pointer(Pointer pointer) { pointer_ = std::move(pointer); }
    bool empty() const { return pictures_.empty(); }
    Result<> write_png(const std::string& path) const;

private:
    std::vector<Picture> pictures_;
    size_t bytes_ = 0;
    Pointer pointer_;
};

}  // namespace castport::sink

// SPDX-License-Identifier: MIT
#pragma once

#include <memory>
#include <optional>
#include <string>

#include "kernel/uapi/castport.h"
#include "userspace/lib/base/result.h"

namespace castport::bench {

// What a screen shows, frame by frame. Any frame can be drawn again, to the same pixels.
class Workload {
public:
    // "still", "typing", "scrolling" or "video". From frame `stop` on, the still desktop is shown.
    static Result<std::unique_ptr<Workload>> make(const std::string& name, int width, int height,
                                                  int stop);
    virtual ~Workload() = default;

    // Into packed XRGB8888 that holds frame `held`, or nothing yet for -1.
    virtual void draw(int frame, int held, uint32_t* pixels) const = 0;
    // Since the frame before. Nothing where the two are the same.
    virtual std::optional<castport_rect> damage(int frame) const = 0;
};

}  // namespace castport::bench

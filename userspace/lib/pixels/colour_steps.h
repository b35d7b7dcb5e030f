// SPDX-License-Identifier: MIT
#pragma once

#include <optional>

#include "kernel/uapi/castport.h"
#include "userspace/lib/pixels/canvas.h"

namespace castport {

// A CRTC's matrix and gamma table.
class ColourSteps {
public:
    ColourSteps() = default;
    explicit ColourSteps(const castport_color& color);
    bool operator==(const ColourSteps&) const = default;

    bool empty() const { return !matrix_ && !gamma_; }
    void apply(Canvas& canvas) const;

private:
    std::optional<RgbMatrix> matrix_;
    std::optional<GammaTables> gamma_;
};

}  // namespace castport

// SPDX-License-Identifier: MIT
#include "userspace/lib/pixels/bt709.h"

#include <memory>
#include <utility>

#include "userspace/lib/pixels/bt709_rows.h"
#include "userspace/lib/pixels/layout.h"
#include "userspace/lib/pixels/read_pixels.h"

namespace castport {
namespace {

// Encoders work on macroblocks, so changes are collected for each row of macroblocks.
constexpr int kMacroblockRows = 16;

size_t misalignment(const uint8_t* address) {
    return reinterpret_cast<uintptr_t>(address) % RowConverter::kAlignment;
}

// Converts pairs of rows of one width, with the fastest versions that fit.
class RowPairConverter {
public:
    explicit RowPairConverter(int width)
        : width_(width),
          row_bytes_((size_t{4} * width / RowConverter::kAlignment + 1) * RowConverter::kAlignment),
          space_(std::make_unique_for_overwrite<uint8_t[]>(RowConverter::kAlignment +
                                                           2 * row_bytes_)) {}

    ColumnRange convert(RowPair rows) {
        ColumnRange changed;
        bool copied = false;
        int x = 0;
        for (auto version = versions_.rbegin(); x < width_; ++version) {
            const int count = (width_ - x) / version->step * version->step;
            if (count == 0)
                continue;
            if (!copied && (!version->streams || misalignment(rows.top) != 0 ||
                            misalignment(rows.bottom) != 0)) {
                read_into_cache(rows, width_ - x);
                copied = true;
            }
            if (const ColumnRange in_part = version->convert(rows, count); in_part.end != 0)
                changed.add(x + in_part.first, x + in_part.end);
            rows = rows.from_column(count);
            x += count;
        }
        return changed;
    }

private:
    void read_into_cache(RowPair& rows, int count) {
        uint8_t* const copy = space_.get() + RowConverter::kAlignment - misalignment(space_.get());
        read_pixels(std::exchange(rows.top, copy), copy, count);
        read_pixels(std::exchange(rows.bottom, copy + row_bytes_), copy + row_bytes_, count);
    }

    const std::span<const RowConverter> versions_ = row_converters();
    const int width_;
    const size_t row_bytes_;
    const std::unique_ptr<uint8_t[]> space_;  // for two aligned rows
};

// The unchanged pixels that joining two rectangles would add.
int64_t waste(Rect a, Rect b) {
    return pixels_in(bounding_box(a, b)) - pixels_in(a) - pixels_in(b);
}

// Joins two neighbours in the list if that costs nothing, or if the list is too long.
void add_change(std::vector<Rect>& changed, Rect rect) {
    changed.push_back(rect);
    if (changed.size() == 1)
        return;
    auto best = changed.end() - 2;
    if (waste(best[0], best[1]) > 0) {
        if (changed.size() <= kMaxDamageRects)
            return;
        for (auto pair = changed.begin(); pair + 1 != changed.end(); ++pair) {
            if (waste(pair[0], pair[1]) < waste(best[0], best[1]))
                best = pair;
        }
    }
    best[0] = bounding_box(best[0], best[1]);
    changed.erase(best + 1);
}

}  // namespace

void convert_to_bt709(const uint8_t* bgrx, ptrdiff_t stride, const I420Planes& to, Rect area,
                      std::vector<Rect>& changed) {
    RowPairConverter converter(area.x2 - area.x1);
    Rect in_row;  // of macroblocks
    for (int y = area.y1; y < area.y2; y += 2) {
        const uint8_t* const top = bgrx + (y - area.y1) * stride;
        const bool is_last = y + 2 == area.y2;
        const uint8_t* const next = is_last ? top : top + 2 * stride;
        uint8_t* const luma = to.data[0] + ptrdiff_t{y} * to.stride[0] + area.x1;
        const auto chroma = [&](int plane) {
            return to.data[plane] + ptrdiff_t{y / 2} * to.stride[plane] + area.x1 / 2;
        };
        const ColumnRange columns = converter.convert({top, top + stride, luma, luma + to.stride[0],
                                                       chroma(1), chroma(2), next, next + stride});
        if (columns.end != 0) {
            const Rect pair{area.x1 + columns.first, y, area.x1 + columns.end, y + 2};
            in_row = is_empty(in_row) ? pair : bounding_box(in_row, pair);
        }
        if (!is_empty(in_row) && (is_last || (y + 2) % kMacroblockRows == 0))
            add_change(changed, std::exchange(in_row, {}));
    }
}

}  // namespace castport

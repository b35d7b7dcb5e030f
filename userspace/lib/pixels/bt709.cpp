// SPDX-License-Identifier: MIT
#include "userspace/lib/pixels/bt709.h"

#include <libyuv/planar_functions.h>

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

// Calls `update` for each pair of rows, and collects the columns that it returns.
template <typename Update>
void update_row_pairs(Rect area, std::vector<Rect>& changed, Update update) {
    Rect in_row;  // of macroblocks
    for (int y = area.y1; y < area.y2; y += 2) {
        if (const ColumnRange columns = update(y); columns.end != 0) {
            const Rect pair{area.x1 + columns.first, y, area.x1 + columns.end, y + 2};
            in_row = is_empty(in_row) ? pair : bounding_box(in_row, pair);
        }
        if (!is_empty(in_row) && (y + 2 == area.y2 || (y + 2) % kMacroblockRows == 0))
            add_change(changed, std::exchange(in_row, {}));
    }
}

}  // namespace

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

void convert_to_bt709(const uint8_t* bgrx, ptrdiff_t stride, const I420Planes& to, Rect area,
                      std::vector<Rect>& changed) {
    RowPairConverter converter(area.x2 - area.x1);
    update_row_pairs(area, changed, [&](int y) {
        const uint8_t* const top = bgrx + (y - area.y1) * stride;
        const uint8_t* const next = y + 2 == area.y2 ? top : top + 2 * stride;
        return converter.convert({top, top + stride, to.at(0, area.x1, y), to.at(0, area.x1, y + 1),
                                  to.at(1, area.x1 / 2, y / 2), to.at(2, area.x1 / 2, y / 2), next,
                                  next + stride});
    });
}

void copy_i420(const I420Planes& from, const I420Planes& to, Rect area,
               std::vector<Rect>& changed) {
    const int width = area.x2 - area.x1;
    update_row_pairs(area, changed, [&](int y) {
        if (y + 2 < area.y2) {
            for (const int row : {y + 2, y + 3})
                prefetch(to.at(0, area.x1, row), width);
            for (const size_t plane : {1, 2})
                prefetch(to.at(plane, area.x1 / 2, y / 2 + 1), width / 2);
        }
        ColumnRange columns;
        for (const int row : {y, y + 1})
            update_row(to.at(0, area.x1, row), from.at(0, 0, row - area.y1), width, 1, columns);
        for (const size_t plane : {1, 2}) {
            update_row(to.at(plane, area.x1 / 2, y / 2), from.at(plane, 0, (y - area.y1) / 2),
                       width / 2, 2, columns);
        }
        return columns;
    });
}

void fill_with_black(const I420Planes& picture, int width, int height) {
    libyuv::I420Rect(picture.data[0], picture.stride[0], picture.data[1], picture.stride[1],
                     picture.data[2], picture.stride[2], 0, 0, width, height, 16, 128, 128);
}

}  // namespace castport

// SPDX-License-Identifier: MIT
#include "userspace/lib/h264/encoder/frame.h"

#include <sys/mman.h>
#include <algorithm>
#include <cstdlib>
#include <new>

#include "userspace/lib/h264/encoder/kernels.h"

namespace castport::h264 {
namespace {

// Rows are this much longer than the picture, so that a block may be read a little past its right
// edge. It also keeps the rows of a block out of the same cache sets.
constexpr ptrdiff_t kRowPadding = 64;
// Prefetching points at the chroma of one more row of macroblocks.
constexpr int kRowsBelow = 8;
constexpr size_t kHugePage = 2 << 20;

// A macroblock's rows lie in many small pages, so large frames ask for huge ones.
uint8_t* allocate_frame(size_t bytes) {
    const size_t alignment = bytes >= kHugePage ? kHugePage : 64;
    void* memory = std::aligned_alloc(alignment, (bytes + alignment - 1) / alignment * alignment);
    if (memory == nullptr)
        throw std::bad_alloc();
    if (bytes >= kHugePage)
        madvise(memory, bytes, MADV_HUGEPAGE);
    return static_cast<uint8_t*>(std::memset(memory, 0, bytes));
}

}  // namespace

Frame::Frame(const Format& format)
    : width_(format.width),
      height_(format.height),
      stride_((16 * format.mb_width() + 63) / 64 * 64 + kRowPadding),
      memory_(allocate_frame(stride_ * (24 * format.mb_height() + kRowsBelow)), std::free),
      luma_(memory_.get()),
      chroma_(luma_ + stride_ * 16 * format.mb_height()) {}

void Frame::import(const InputPlanes& input, int mb_y, int first_x, int end_x) const {
    const Samples to = at(first_x, mb_y);
    const int left = 16 * first_x;
    const int padded = 16 * end_x - left;
    const int real = std::min(padded, width_ - left);
    for (int y = 0; y < 16; ++y) {
        const int row = std::min(16 * mb_y + y, height_ - 1);
        uint8_t* luma = to.luma + y * stride_;
        std::memcpy(luma, input[0].data + row * input[0].stride + left, real);
        std::fill(luma + real, luma + padded, luma[real - 1]);
    }
    for (int y = 0; y < 8; ++y) {
        const int row = std::min(8 * mb_y + y, height_ / 2 - 1);
        uint8_t* chroma = to.chroma + y * stride_;
        kernels().interleave(input[1].data + row * input[1].stride + left / 2,
                             input[2].data + row * input[2].stride + left / 2, chroma, real / 2);
        for (int x = real; x < padded; ++x)
            chroma[x] = chroma[x - 2];
    }
}

}  // namespace castport::h264

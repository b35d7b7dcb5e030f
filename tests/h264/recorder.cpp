// SPDX-License-Identifier: MIT
#include "tests/h264/recorder.h"

#include <algorithm>
#include <atomic>
#include <climits>
#include <cstring>
#include <stdexcept>
#include <thread>

#include "userspace/lib/h264/annex_b.h"

namespace castport::test {
namespace {

void insist(bool kept, const char* promise) {
    if (!kept)
        throw std::logic_error(std::string("the encoder broke a promise: ") + promise);
}

// Each plane has an allocation of its own that ends with its last sample, so that ASan sees any
// read beyond the plane. Rows hold rubbish until they are filled.
class InputBuffer {
public:
    InputBuffer(const Yuv& image, const Feed& feed) : image_(image) {
        for (int plane = 0; plane < 3; ++plane) {
            const ptrdiff_t stride = image.width_of(plane) + feed.row_padding;
            const ptrdiff_t last_row = stride * (image.height_of(plane) - 1);
            memory_[plane].assign(last_row + image.width_of(plane), 0x5a);
            first_rows_[plane] = memory_[plane].data() + (feed.bottom_up ? last_row : 0);
            planes[plane] = {first_rows_[plane], feed.bottom_up ? -stride : stride};
        }
    }

    void fill(int top, int bottom) {
        for (int plane = 0; plane < 3; ++plane) {
            const int scale = plane == 0 ? 1 : 2;
            for (int y = top / scale; y < bottom / scale; ++y)
                std::memcpy(first_rows_[plane] + y * planes[plane].stride, image_.row(plane, y),
                            image_.width_of(plane));
        }
    }

    h264::InputPlanes planes{};

private:
    const Yuv& image_;
    std::array<std::vector<uint8_t>, 3> memory_;
    std::array<uint8_t*, 3> first_rows_{};
};

std::vector<Rect> clip_to_rows(std::span<const Rect> rects, int top, int bottom) {
    std::vector<Rect> clipped;
    for (const Rect& rect : rects) {
        if (rect.y1 < bottom && rect.y2 > top)
            clipped.push_back(
                {rect.x1, std::max(rect.y1, top), rect.x2, std::min(rect.y2, bottom)});
    }
    return clipped;
}

}  // namespace

std::vector<uint8_t> CodedPicture::bytes() const {
    std::vector<uint8_t> all;
    for (const auto& slice : slices)
        all.insert(all.end(), slice.begin(), slice.end());
    return all;
}

double CodedPicture::bits() const {
    double bits = 0;
    for (const auto& slice : slices)
        bits += 8.0 * slice.size();
    return bits;
}

Recorder::Recorder(const EncoderSettings& settings)
    : settings_(settings),
      encoder_(h264::ScreenEncoder::open(settings).value()),
      last_(format().width, format().height) {}

int Recorder::slice_count() const {
    return std::clamp(settings_.slices, 1, format().mb_height());
}

double Recorder::cap_bits(int kbps) const {
    return 1000.0 * kbps * std::max(0.1, 3 / format().frames_per_second());
}

double Recorder::empty_bits(bool idr) const {
    return 8 * (8 + 40 * slice_count() + (idr ? 64 + 1.5 * format().macroblocks() : 0));
}

const CodedPicture& Recorder::encode(const Yuv& image, const Feed& feed) {
    const std::vector<Rect> exact =
        pictures.empty() ? std::vector{image.whole()} : differences(last_, image);
    last_ = image;
    std::vector<Rect> damage = exact;
    if (feed.damage == Damage::Whole)
        damage = {image.whole()};
    if (feed.damage == Damage::Oversized)
        damage = {{INT_MIN, INT_MIN, INT_MAX, INT_MAX}};
    damage.insert(damage.end(), feed.extra_damage.begin(), feed.extra_damage.end());

    InputBuffer input(image, feed);
    h264::SliceEncoder::Picture picture{
        .planes = input.planes,
        .damage = damage,
        .elapsed =
            feed.elapsed.value_or(std::chrono::duration<double>(1 / format().frames_per_second())),
        .kbps = feed.kbps,
        .repair = feed.repair};
    std::atomic<int> filled_rows = 0;
    if (feed.fills_rows) {
        picture.fill_rows = [&](int top, int bottom) {
            if (feed.on_fill)
                feed.on_fill(top);
            input.fill(top, bottom);
            filled_rows += bottom - top;
            return clip_to_rows(exact, top, bottom);
        };
    } else {
        input.fill(0, image.height);
    }

    CodedPicture coded{
        .reconstruction = Yuv(0, 0), .seconds = picture.elapsed.count(), .kbps = feed.kbps};
    std::vector<h264::SliceEncoder::Slice> slices;
    const auto caller = std::this_thread::get_id();
    bool on_caller = true;
    const Result<> result = encoder_->encode(picture, [&](const h264::SliceEncoder::Slice& slice) {
        on_caller &= std::this_thread::get_id() == caller;
        slices.push_back(slice);
        coded.slices.emplace_back(slice.annex_b.begin(), slice.annex_b.end());
    });
    insist(result.has_value(), "encode() cannot fail");
    insist(on_caller, "slices are delivered on the caller's thread");
    insist(std::ssize(slices) == slice_count(), "a picture has as many slices as were asked for");
    insist(!feed.fills_rows || filled_rows == image.height, "each row is filled once");
    coded.idr = slices[0].idr;
    insist(coded.idr || (!pictures.empty() && feed.repair != Repair::Idr),
           "the first picture is an IDR picture, and so is each that is asked to be");
    for (size_t i = 0; i < slices.size(); ++i) {
        const h264::StreamStart start = h264::read_start(coded.slices[i]);
        insist(slices[i].last == (i + 1 == slices.size()), "only the last slice is marked as last");
        insist(start.slice == (coded.idr ? h264::NalType::IdrSlice : h264::NalType::Slice) &&
                   slices[i].idr == coded.idr,
               "each slice has the type of its picture");
        insist(start.starts_picture == (i == 0) && start.has_sps == (i == 0 && coded.idr),
               "the first slice has the picture's headers");
        coded.has_content |= slices[i].has_content;
    }
    coded.reconstruction.width = image.width;
    coded.reconstruction.height = image.height;
    coded.reconstruction.bytes = encoder_->reconstruction();
    insist(coded.reconstruction.bytes.size() == image.bytes.size(),
           "the reconstruction has the picture's size");
    return pictures.emplace_back(std::move(coded));
}

}  // namespace castport::test

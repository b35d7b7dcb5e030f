// SPDX-License-Identifier: MIT
#include "userspace/lib/cursor/image.h"

#include <fmt/format.h>
#include <png.h>

#include <memory>
#include <utility>

namespace castport {

Result<CursorImage> CursorImage::from_png(std::span<const uint8_t> png, int max_width,
                                          int max_height) {
    png_image file{.version = PNG_IMAGE_VERSION};
    const std::unique_ptr<png_image, decltype(&png_image_free)> owner(&file, png_image_free);
    if (png_image_begin_read_from_memory(&file, png.data(), png.size()) == 0)
        return fail(fmt::format("cannot read the PNG image: {}", file.message));
    if (std::cmp_greater(file.width, max_width) || std::cmp_greater(file.height, max_height))
        return fail(fmt::format("the image has {}x{} pixels, and the limit is {}x{}", file.width,
                                file.height, max_width, max_height));
    file.format = PNG_FORMAT_RGBA;
    CursorImage image{static_cast<int>(file.width), static_cast<int>(file.height),
                      std::vector<Pixel>(size_t{file.width} * file.height)};
    if (png_image_finish_read(&file, nullptr, image.pixels.data(), 0, nullptr) == 0)
        return fail(fmt::format("cannot read the PNG image: {}", file.message));
    return image;
}

Result<std::vector<uint8_t>> CursorImage::to_png() const {
    png_image file{.version = PNG_IMAGE_VERSION,
                   .width = static_cast<png_uint_32>(width),
                   .height = static_cast<png_uint_32>(height),
                   .format = PNG_FORMAT_RGBA};
    png_alloc_size_t size = PNG_IMAGE_PNG_SIZE_MAX(file);
    std::vector<uint8_t> png(size);
    if (png_image_write_to_memory(&file, png.data(), &size, 0, pixels.data(), 0, nullptr) == 0)
        return fail(fmt::format("cannot write the PNG image: {}", file.message));
    png.resize(size);
    return png;
}

}  // namespace castport

// SPDX-License-Identifier: MIT
#pragma once

#include <glib.h>

#include <functional>
#include <span>
#include <string>
#include <string_view>

#include "userspace/lib/base/result.h"

namespace castport::trace {

// Reads text of any length through a small window, and converts it to UTF-8.
class TextStream {
public:
    static constexpr size_t kWindowBytes = 1 << 20;
    // Fills the start of a buffer, and returns how much it filled. That is 0 at the end.
    using Read = std::function<Result<size_t>(std::span<char>)>;

    explicit TextStream(Read read) : read_(std::move(read)) {}
    TextStream(const TextStream&) = delete;
    TextStream& operator=(const TextStream&) = delete;
    ~TextStream();

    // More than kWindowBytes of the text that has not been consumed, or all of it. The view is
    // valid until the next call.
    Result<std::string_view> peek();
    void consume(size_t bytes) { position_ += bytes; }

private:
    Result<> read_block();
    Result<> convert();

    Read read_;
    bool begun_ = false;
    bool ended_ = false;
    const char* encoding_ = nullptr;  // null if the text needs no conversion
    GIConv converter_ = nullptr;
    std::string unconverted_;
    std::string text_;
    size_t position_ = 0;
};

}  // namespace castport::trace

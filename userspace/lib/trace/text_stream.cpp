// SPDX-License-Identifier: MIT
#include "userspace/lib/trace/text_stream.h"

#include <fmt/format.h>

#include <array>
#include <utility>

#include "userspace/lib/base/text_file.h"

namespace castport::trace {

TextStream::~TextStream() {
    if (converter_ != nullptr)
        g_iconv_close(converter_);
}

Result<std::string_view> TextStream::peek() {
    if (!ended_ && text_.size() - position_ <= kWindowBytes) {
        text_.erase(0, std::exchange(position_, 0));
        const bool is_start = !begun_;
        while (!ended_ && text_.size() <= 2 * kWindowBytes) {
            if (const auto more = read_block(); !more)
                return fail(more.error());
        }
        if (is_start && text_.starts_with(kByteOrderMark))
            position_ = kByteOrderMark.size();
        if (ended_ && text_.size() > position_ && text_.ends_with(kDosEndOfFile))
            text_.pop_back();
    }
    return std::string_view(text_).substr(position_);
}

Result<> TextStream::read_block() {
    constexpr size_t kLongestMark = 4;
    std::array<char, 65536> block;
    const auto count = read_(block);
    if (!count)
        return fail(count.error());
    ended_ = *count == 0;
    unconverted_.append(block.data(), *count);
    if (!begun_) {
        if (unconverted_.size() < kLongestMark && !ended_)
            return {};
        begun_ = true;
        encoding_ = wide_encoding(unconverted_);
        if (encoding_ != nullptr) {
            GIConv opened = g_iconv_open("UTF-8", encoding_);
            if (reinterpret_cast<intptr_t>(opened) == -1)
                return fail(fmt::format("this system cannot read {}; save it as UTF-8", encoding_));
            converter_ = opened;
        }
    }
    if (converter_ != nullptr)
        return convert();
    text_ += unconverted_;
    unconverted_.clear();
    return {};
}

// A character that the block's end has cut stays in `unconverted_`.
Result<> TextStream::convert() {
    gsize left = unconverted_.size();
    gsize room = 2 * left;
    const size_t before = text_.size();
    text_.resize(before + room);
    char* from = unconverted_.data();
    char* to = &text_[before];
    const bool stopped = g_iconv(converter_, &from, &left, &to, &room) == static_cast<gsize>(-1);
    if (stopped && (errno != EINVAL || ended_))
        return fail(fmt::format("this is not valid {}; save it as UTF-8", encoding_), EILSEQ);
    text_.resize(text_.size() - room);
    unconverted_.erase(0, unconverted_.size() - left);
    return {};
}

}  // namespace castport::trace

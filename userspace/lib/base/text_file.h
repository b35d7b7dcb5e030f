// SPDX-License-Identifier: MIT
#pragma once

#include <string>
#include <string_view>

#include "userspace/lib/base/result.h"

namespace castport {

constexpr std::string_view kByteOrderMark = "\ufeff";
constexpr char kDosEndOfFile = '\x1a';

// The encoding of text that starts with these bytes. It is null for UTF-8 and the 8-bit code pages.
const char* wide_encoding(std::string_view bytes);
// Converts UTF-16 and UTF-32 to UTF-8, using `storage`, and removes a byte-order mark and DOS's
// end-of-file mark. Other bytes are left unchecked.
Result<std::string_view> decode_text(std::string_view bytes, std::string& storage);
// Reads a file and decodes it. Errors name the path. Fails as read_file() does, or with EILSEQ.
Result<std::string> read_text_file(const std::string& path, size_t limit_bytes);

}  // namespace castport

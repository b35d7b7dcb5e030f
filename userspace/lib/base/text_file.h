// SPDX-License-Identifier: MIT
#pragma once

#include <string>
#include <string_view>

#include "userspace/lib/base/result.h"

namespace castport {

// The text of a file however an editor saved it: UTF-16 and UTF-32 become UTF-8, in `storage`, and
// a byte-order mark and DOS's end-of-file mark go. Other bytes are left as they are, unchecked.
Result<std::string_view> decode_text(std::string_view bytes, std::string& storage);
// The same from a path, which any error names. Fails as read_file() does, or with EILSEQ.
Result<std::string> read_text_file(const std::string& path, size_t limit_bytes);

}  // namespace castport

// SPDX-License-Identifier: MIT
#include "userspace/lib/base/text_file.h"

#include <fmt/format.h>
#include <glib.h>

#include "userspace/lib/base/fd.h"

namespace castport {

using namespace std::string_view_literals;

const char* wide_encoding(std::string_view bytes) {
    if (bytes.starts_with("\xff\xfe\0\0"sv) || bytes.starts_with("\0\0\xfe\xff"sv))
        return "UTF-32";
    if (bytes.starts_with("\xff\xfe") || bytes.starts_with("\xfe\xff"))
        return "UTF-16";
    if (bytes.size() >= 2 && (bytes[0] == 0) != (bytes[1] == 0))
        return bytes[0] == 0 ? "UTF-16BE" : "UTF-16LE";
    return nullptr;
}

Result<std::string_view> decode_text(std::string_view bytes, std::string& storage) {
    if (const char* encoding = wide_encoding(bytes)) {
        gsize size = 0;
        g_autofree char* converted = g_convert(bytes.data(), static_cast<gssize>(bytes.size()),
                                               "UTF-8", encoding, nullptr, &size, nullptr);
        if (converted == nullptr)
            return fail(fmt::format("this is not valid {}; save it as UTF-8", encoding), EILSEQ);
        bytes = storage.assign(converted, size);
    }
    bytes.remove_prefix(bytes.starts_with(kByteOrderMark) ? kByteOrderMark.size() : 0);
    bytes.remove_suffix(bytes.ends_with(kDosEndOfFile) ? 1 : 0);
    return bytes;
}

Result<std::string> read_text_file(const std::string& path, size_t limit_bytes) {
    auto bytes = read_file(path, limit_bytes);
    if (!bytes)
        return bytes;
    std::string storage;
    const auto text = decode_text(*bytes, storage);
    if (!text)
        return fail(path + ": " + text.error().message, text.error().code);
    return std::string(*text);
}

}  // namespace castport

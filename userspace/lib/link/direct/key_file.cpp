// SPDX-License-Identifier: MIT
#include "userspace/lib/link/direct/key_file.h"

#include <fmt/format.h>

#include "userspace/lib/base/fd.h"
#include "userspace/lib/base/text.h"

namespace castport::link {

Result<KeyFile> KeyFile::load(const std::string& path) {
    constexpr size_t kMaxBytes = 1 << 20;
    const auto text = read_file(path, kMaxBytes);
    if (!text)
        return fail(text.error());
    KeyFile file;
    if (!g_key_file_load_from_data(file.file_.get(), text->data(), text->size(), G_KEY_FILE_NONE,
                                   nullptr))
        return fail(path + " is damaged", EBADMSG);
    return file;
}

Result<> KeyFile::save(const std::string& path) const {
    g_autofree char* text = g_key_file_to_data(file_.get(), nullptr, nullptr);
    g_autoptr(GError) error = nullptr;
    const auto flags =
        GFileSetContentsFlags(G_FILE_SET_CONTENTS_CONSISTENT | G_FILE_SET_CONTENTS_DURABLE);
    if (!g_file_set_contents_full(path.c_str(), text, -1, flags, 0600, &error))
        return fail(fmt::format("cannot write {}: {}", path, error->message), EIO);
    return {};
}

std::vector<std::string> KeyFile::sections() const {
    gsize count = 0;
    g_auto(GStrv) names = g_key_file_get_groups(file_.get(), &count);
    return {names, names + count};
}

std::vector<std::string> KeyFile::keys(const std::string& section) const {
    gsize count = 0;
    g_auto(GStrv) names = g_key_file_get_keys(file_.get(), section.c_str(), &count, nullptr);
    return {names, names + count};
}

std::string KeyFile::get(const std::string& section, const char* key) const {
    g_autofree char* value = g_key_file_get_string(file_.get(), section.c_str(), key, nullptr);
    return value ? value : "";
}

void KeyFile::set(const std::string& section, const char* key, const std::string& value) {
    g_key_file_set_string(file_.get(), section.c_str(), key, value.c_str());
}

std::string KeyFile::get_bytes(const std::string& section, const char* key) const {
    const auto bytes = parse_hex(get(section, key));
    return bytes ? std::string(bytes->begin(), bytes->end()) : "";
}

void KeyFile::set_bytes(const std::string& section, const char* key, std::string_view bytes) {
    set(section, key, to_hex(bytes));
}

std::string to_hex(std::string_view bytes) {
    return castport::to_hex(
        std::span(reinterpret_cast<const uint8_t*>(bytes.data()), bytes.size()));
}

}  // namespace castport::link

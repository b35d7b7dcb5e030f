// SPDX-License-Identifier: MIT
#pragma once

#include <glib.h>

#include <memory>
#include <string>
#include <vector>

#include "userspace/lib/base/result.h"

namespace castport::link {

// A private file of sections and keys. Errors never quote it, since it may hold secrets.
class KeyFile {
public:
    KeyFile() : file_(g_key_file_new(), g_key_file_unref) {}
    // Fails with ENOENT where it is missing and EBADMSG where it is damaged.
    static Result<KeyFile> load(const std::string& path);
    // Replaces the file atomically, with mode 0600.
    Result<> save(const std::string& path) const;

    std::vector<std::string> sections() const;
    std::vector<std::string> keys(const std::string& section) const;
    // Returns an empty string if the key is missing.
    std::string get(const std::string& section, const char* key) const;
    void set(const std::string& section, const char* key, const std::string& value);
    // These two store arbitrary bytes as hexadecimal.
    std::string get_bytes(const std::string& section, const char* key) const;
    void set_bytes(const std::string& section, const char* key, std::string_view bytes);

private:
    std::unique_ptr<GKeyFile, decltype(&g_key_file_unref)> file_;
};

std::string to_hex(std::string_view bytes);

}  // namespace castport::link

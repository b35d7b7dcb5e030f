// SPDX-License-Identifier: MIT
#pragma once

#include <fmt/format.h>

#include <cstdint>
#include <string>
#include <string_view>

// Log lines, through GLib's logging. GStreamer elements use GStreamer's debug categories instead.
namespace castport::log {

enum class Level : uint8_t { Error, Warning, Info, Debug };

// The lines of one part of Castport. The name is a GLib log domain, such as "castport-link".
// Untrusted text may be passed as it is: every line is made printable.
class Category {
public:
    explicit constexpr Category(const char* name) : name_(name) {}

    template <typename... Args>
    void error(fmt::format_string<Args...> format, Args&&... args) const {
        write(Level::Error, fmt::format(format, std::forward<Args>(args)...));
    }
    template <typename... Args>
    void warning(fmt::format_string<Args...> format, Args&&... args) const {
        write(Level::Warning, fmt::format(format, std::forward<Args>(args)...));
    }
    template <typename... Args>
    void info(fmt::format_string<Args...> format, Args&&... args) const {
        write(Level::Info, fmt::format(format, std::forward<Args>(args)...));
    }
    // For what a bug report needs. The line is formatted even when it is not shown, so do not log
    // every frame or packet. Never log a PIN or a key.
    template <typename... Args>
    void debug(fmt::format_string<Args...> format, Args&&... args) const {
        write(Level::Debug, fmt::format(format, std::forward<Args>(args)...));
    }

private:
    void write(Level level, const std::string& line) const;

    const char* name_;
};

// Sends this process's lines to standard error, those of a loaded driver included. Debug lines are
// shown for every category if `verbose`, and otherwise for those that G_MESSAGES_DEBUG names.
// Call it once, before any thread starts.
void start(std::string program, bool verbose);

// Whether start() was asked for every debug line.
bool verbose();

}  // namespace castport::log

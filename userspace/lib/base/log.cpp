// SPDX-License-Identifier: MIT
#include "userspace/lib/base/log.h"

#include <glib.h>
#include <syslog.h>
#include <unistd.h>

#include <span>
#include <tuple>

#include "userspace/lib/base/fd.h"
#include "userspace/lib/base/terminal.h"

namespace castport::log {
namespace {

struct Output {
    std::string program;
    bool verbose = false;
    bool journal = false;
};

Output& output() {
    static Output settings;
    return settings;
}

// GLib's own error level aborts, so its critical level stands for our errors.
GLogLevelFlags glib_level(Level level) {
    switch (level) {
    case Level::Error:
        return G_LOG_LEVEL_CRITICAL;
    case Level::Warning:
        return G_LOG_LEVEL_WARNING;
    case Level::Info:
        return G_LOG_LEVEL_INFO;
    case Level::Debug:
        break;
    }
    return G_LOG_LEVEL_DEBUG;
}

int syslog_priority(GLogLevelFlags level) {
    if ((level & G_LOG_LEVEL_DEBUG) != 0)
        return LOG_DEBUG;
    if ((level & G_LOG_LEVEL_INFO) != 0)
        return LOG_INFO;
    return (level & G_LOG_LEVEL_WARNING) != 0 ? LOG_WARNING : LOG_ERR;
}

const char* text_field(std::span<const GLogField> fields, std::string_view key) {
    for (const GLogField& field : fields) {
        if (field.key == key && field.length < 0 && field.value != nullptr)
            return static_cast<const char*>(field.value);
    }
    return "";
}

GLogWriterOutput write_line(GLogLevelFlags level, const GLogField* fields, gsize count,
                            gpointer data) {
    const char* category = text_field({fields, count}, "GLIB_DOMAIN");
    if (!std::string_view(category).starts_with("castport"))
        return g_log_writer_default(level, fields, count, data);

    const int priority = syslog_priority(level);
    std::string line = text_field({fields, count}, "MESSAGE");
    if (priority == LOG_DEBUG) {
        if (!output().verbose && g_log_writer_default_would_drop(level, category) != FALSE)
            return G_LOG_WRITER_HANDLED;
        line = fmt::format("[{}] {}", category, line);
    }
    line = output().journal ? fmt::format("<{}>{}\n", priority, line)
                            : fmt::format("{}: {}\n", output().program, line);
    std::ignore = write_all(STDERR_FILENO, line);
    return G_LOG_WRITER_HANDLED;
}

}  // namespace

void Category::write(Level level, const std::string& line) const {
    const std::string text = printable(line);
    g_log_structured(name_, glib_level(level), "MESSAGE", "%s", text.c_str());
}

void start(std::string program, bool verbose) {
    output() = {std::move(program), verbose, g_log_writer_is_journald(STDERR_FILENO) != FALSE};
    g_log_writer_default_set_use_stderr(TRUE);
    g_log_set_writer_func(write_line, nullptr, nullptr);
}

bool verbose() {
    return output().verbose;
}

}  // namespace castport::log

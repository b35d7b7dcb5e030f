// SPDX-License-Identifier: MIT
#include "userspace/daemon/log.h"

#include <fmt/core.h>
#include <glib.h>
#include <syslog.h>
#include <unistd.h>

#include "userspace/os/fd.h"
#include "userspace/os/terminal.h"

namespace castport::daemon::log {
namespace {

void write_line(int priority, std::string_view text) {
    static const bool journal = g_log_writer_is_journald(STDERR_FILENO) != FALSE;
    write_all(STDERR_FILENO, journal ? fmt::format("<{}>{}\n", priority, printable(text))
                                     : fmt::format("castportd: {}\n", printable(text)));
}

}  // namespace

void info(std::string_view text) {
    write_line(LOG_INFO, text);
}

void warning(std::string_view text) {
    write_line(LOG_WARNING, text);
}

void error(std::string_view text) {
    write_line(LOG_ERR, text);
}

}  // namespace castport::daemon::log

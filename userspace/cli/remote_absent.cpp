// SPDX-License-Identifier: MIT
#include <cstdio>
#include <nlohmann/json.hpp>

#include "userspace/cli/remote.h"

namespace castport::remote {
namespace {

Result<> absent(const Options& options) {
    const char* message =
        "Castport was built without castportd; use `castport cast`, or build with -Ddaemon=enabled";
    if (options.json)
        std::puts(nlohmann::json{{"error", message}}.dump().c_str());
    return fail(message, ENOTSUP);
}

}  // namespace

Result<> scan(const Options& options) {
    return absent(options);
}

Result<> connect(const Options& options) {
    return absent(options);
}

Result<> disconnect(const Options& options) {
    return absent(options);
}

Result<> status(const Options& options) {
    return absent(options);
}

Result<> modes(const Options& options) {
    return absent(options);
}

Result<> forget(const Options& options) {
    return absent(options);
}

}  // namespace castport::remote

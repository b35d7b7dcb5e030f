// SPDX-License-Identifier: MIT
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "userspace/lib/base/result.h"

// The commands that castportd carries out.
namespace castport::remote {

struct Options {
    bool json = false;
    std::string sink;    // connect, forget
    double seconds = 0;  // scan; 0 leaves it to the daemon
    // connect
    std::string mode;
    std::optional<uint32_t> bitrate_kbps;
    std::string way;
    bool pin = false;
};

Result<> scan(const Options& options);
Result<> connect(const Options& options);
Result<> disconnect(const Options& options);
Result<> status(const Options& options);
Result<> modes(const Options& options);
Result<> forget(const Options& options);

}  // namespace castport::remote

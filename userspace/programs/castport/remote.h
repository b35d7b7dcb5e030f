// SPDX-License-Identifier: MIT
#pragma once

#include <string>

#include "userspace/lib/base/result.h"
#include "userspace/lib/settings/changes.h"

// The commands that castportd carries out.
namespace castport::remote {

struct Options {
    bool json = false;
    bool verbose = false;       // status
    bool watch = false;         // status
    std::string sink;           // connect, forget
    double seconds = 0;         // scan; 0 leaves it to the daemon
    settings::Values settings;  // connect
    settings::Changes changes;  // set
};

Result<> scan(const Options& options);
Result<> connect(const Options& options);
Result<> disconnect(const Options& options);
Result<> status(const Options& options);
Result<> set(const Options& options);
Result<> list(const Options& options);
Result<> modes(const Options& options);
Result<> forget(const Options& options);

}  // namespace castport::remote

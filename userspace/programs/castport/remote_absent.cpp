// SPDX-License-Identifier: MIT
#include "userspace/programs/castport/failure.h"
#include "userspace/programs/castport/remote.h"

namespace castport::remote {
namespace {

Result<> absent(const Options& options) {
    const char* message =
        "Castport was built without castportd; use `castport cast`, or build with -Ddaemon=enabled";
    return fail_command({message, ENOTSUP}, options.json);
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

Result<> set(const Options& options) {
    return absent(options);
}

Result<> list(const Options& options) {
    return absent(options);
}

Result<> modes(const Options& options) {
    return absent(options);
}

Result<> forget(const Options& options) {
    return absent(options);
}

}  // namespace castport::remote

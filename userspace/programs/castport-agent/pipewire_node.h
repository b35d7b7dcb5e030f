// SPDX-License-Identifier: MIT
#pragma once

#include <memory>
#include <string>

#include "userspace/lib/base/result.h"

struct pw_context;
struct pw_thread_loop;

namespace castport::agent {

// An ALSA output in PipeWire. PipeWire removes it when this object or this process goes away.
class PipewireNode {
public:
    // The output appears a moment later, if PipeWire can open the device.
    static Result<std::unique_ptr<PipewireNode>> create(const char* name, const std::string& device,
                                                        const std::string& description);
    PipewireNode(const PipewireNode&) = delete;
    PipewireNode& operator=(const PipewireNode&) = delete;
    ~PipewireNode();

private:
    PipewireNode() = default;

    pw_thread_loop* loop_ = nullptr;
    pw_context* context_ = nullptr;
};

}  // namespace castport::agent

// SPDX-License-Identifier: MIT
#pragma once

#include <functional>
#include <mutex>

#include "userspace/lib/link/link.h"
#include "userspace/programs/castportd/worker.h"

namespace castport::daemon {

// Carries steps and PIN requests from the worker's thread to the main loop, and the PIN back.
class CallerPrompter final : public link::Prompter {
public:
    // Both functions run in the main loop. The answer to `request_pin` goes to answer().
    CallerPrompter(Worker& worker, std::function<void(const std::string&)> show_step,
                   std::function<void()> request_pin)
        : worker_(worker), show_step_(std::move(show_step)), request_pin_(std::move(request_pin)) {}

    void step(const std::string& text) override;
    Result<std::string> ask_pin(int cancel) override;

    // Called from the main loop.
    void answer(Result<std::string> pin);

private:
    Worker& worker_;
    const std::function<void(const std::string&)> show_step_;
    const std::function<void()> request_pin_;
    const Event answered_;
    std::mutex mutex_;
    Result<std::string> pin_;
};

}  // namespace castport::daemon

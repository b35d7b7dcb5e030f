// SPDX-License-Identifier: MIT
#include "userspace/programs/castportd/caller_prompter.h"

namespace castport::daemon {
namespace {

// A sink shows its PIN for the "walk time" that Wi-Fi Protected Setup defines.
constexpr std::chrono::minutes kPinLimit{2};

}  // namespace

void CallerPrompter::step(const std::string& text) {
    worker_.post([this, text] { show_step_(text); });
}

Result<std::string> CallerPrompter::ask_pin(int cancel) {
    answered_.clear();
    worker_.post(request_pin_);
    const Ready ready = wait_for({cancel, answered_.fd()}, deadline_after(kPinLimit));
    if (!ready.any())
        return fail("no PIN was typed within two minutes; connect again", ETIMEDOUT);
    if (ready.has(cancel))
        return fail("cancelled", ECANCELED);
    const std::lock_guard lock(mutex_);
    return std::exchange(pin_, {});
}

void CallerPrompter::answer(Result<std::string> pin) {
    const std::lock_guard lock(mutex_);
    pin_ = std::move(pin);
    answered_.set();
}

}  // namespace castport::daemon

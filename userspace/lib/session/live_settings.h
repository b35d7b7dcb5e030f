// SPDX-License-Identifier: MIT
#pragma once

#include <functional>
#include <map>
#include <mutex>
#include <string>
#include <vector>

#include "userspace/lib/session/control.h"
#include "userspace/lib/session/sink.h"

namespace castport::connection {

// The settings that reach a host after it was launched: those for the sink that was found, and
// changes during the session.
class LiveSettings {
public:
    using Texts = std::map<std::string, std::string>;

    // `for_sink` is called on the connection's thread, once the link is up.
    explicit LiveSettings(std::function<Texts(const Sink&)> for_sink)
        : for_sink_(std::move(for_sink)) {}

    // Any thread may call this. The listener gets a SettingChanged for each change, in order.
    void change(control::ChangeSetting change) {
        const std::scoped_lock lock(lock_);
        changes_.push_back(std::move(change));
        pending_.set();
    }

    // The rest is for the connection. fd() is readable while take() has changes.
    Texts for_sink(const Sink& sink) const { return for_sink_(sink); }
    int fd() const { return pending_.fd(); }
    std::vector<control::ChangeSetting> take() {
        const std::scoped_lock lock(lock_);
        pending_.clear();
        return std::exchange(changes_, {});
    }

private:
    const std::function<Texts(const Sink&)> for_sink_;
    std::mutex lock_;
    std::vector<control::ChangeSetting> changes_;
    const Event pending_;
};

}  // namespace castport::connection

// SPDX-License-Identifier: MIT
#pragma once

#include <mutex>
#include <string>
#include <thread>

namespace castport::test {

// A control socket that imitates wpa_supplicant. It finds three sinks, and each refuses every
// connection. Tests use it to see which keys and settings Castport sends to wpa_supplicant.
class ScriptedSupplicant {
public:
    explicit ScriptedSupplicant(const std::string& path);
    ~ScriptedSupplicant();

    // The commands received since the last call, one on each line.
    std::string take_commands();

private:
    void serve();

    int socket_;
    std::mutex mutex_;
    std::string commands_;
    std::thread thread_;
};

}  // namespace castport::test

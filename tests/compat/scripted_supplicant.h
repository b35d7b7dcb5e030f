// SPDX-License-Identifier: MIT
#pragma once

#include <mutex>
#include <string>
#include <thread>

namespace castport::test {

// A control socket that answers as wpa_supplicant would among some sinks, each of which refuses
// every connection. It shows which keys and settings reach the radio.
class ScriptedSupplicant {
public:
    explicit ScriptedSupplicant(const std::string& path);
    ~ScriptedSupplicant();

    // One a line, since the last call.
    std::string take_commands();

private:
    void serve();

    int socket_;
    std::mutex mutex_;
    std::string commands_;
    std::thread thread_;
};

}  // namespace castport::test

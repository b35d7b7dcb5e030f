// SPDX-License-Identifier: MIT
#pragma once

#include <gio/gio.h>

#include <chrono>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "userspace/lib/base/result.h"

namespace castport::link {

// A D-Bus value, or nothing. Reading a value as a type that it does not have gives an empty result.
class BusValue {
public:
    BusValue() = default;
    // Takes over a full reference, which may be null.
    explicit BusValue(GVariant* value);

    explicit operator bool() const { return value_ != nullptr; }
    // A member of a tuple or an array, and an entry of an a{sv}.
    BusValue at(size_t index) const;
    BusValue entry(const char* key) const;

    std::string text() const;                // of a string or an object path
    std::vector<std::string> texts() const;  // of an array of those
    std::vector<uint8_t> bytes() const;
    std::optional<int> number() const;  // of an integer of up to 32 bits, or a boolean

private:
    bool is(const char* type) const;

    std::shared_ptr<GVariant> value_;
};

// A private connection to one run of wpa_supplicant on the system bus. It needs no main loop.
// Arguments are never logged, because they may hold a PIN or a key.
class WpaBus {
public:
    static constexpr const char* kRoot = "/fi/w1/wpa_supplicant1";
    static constexpr const char* kService = "fi.w1.wpa_supplicant1";
    static constexpr const char* kInterface = "fi.w1.wpa_supplicant1.Interface";
    static constexpr const char* kP2p = "fi.w1.wpa_supplicant1.Interface.P2PDevice";

    struct Signal {
        std::string path;
        std::string name;
        BusValue arguments;
    };

    // Returns null if wpa_supplicant is not on the bus. Never starts wpa_supplicant.
    static std::unique_ptr<WpaBus> open(std::chrono::milliseconds reply_limit);
    WpaBus(const WpaBus&) = delete;
    WpaBus& operator=(const WpaBus&) = delete;
    ~WpaBus();

    // Changes when wpa_supplicant or the bus restarts.
    std::string instance() const;

    // These consume a floating GVariant. A refusal has the code EINVAL.
    Result<BusValue> call(const std::string& path, const char* interface, const char* method,
                          GVariant* arguments = nullptr);
    Result<> set(const std::string& path, const char* interface, const char* name, GVariant* value);
    Result<BusValue> get(const std::string& path, const char* interface, const char* name);
    // Gives an empty value for any failure.
    BusValue peek(const std::string& path, const char* interface, const char* name) {
        return get(path, interface, name).value_or(BusValue());
    }

    // Readable when take_signal() has work.
    int fd() const;
    // Does not block. Fails once wpa_supplicant has gone.
    Result<std::optional<Signal>> take_signal();
    bool is_open() const;

private:
    struct Inbox;

    WpaBus(GDBusConnection* connection, std::chrono::milliseconds reply_limit);
    BusValue call_broker(const char* method, const std::string& argument) const;

    GDBusConnection* connection_;
    std::chrono::milliseconds reply_limit_;
    std::string owner_;
    std::shared_ptr<Inbox> inbox_;
    guint filter_ = 0;
    // After a timeout no more calls are made, so that cleaning up does not wait once for each step.
    bool timed_out_ = false;
};

}  // namespace castport::link

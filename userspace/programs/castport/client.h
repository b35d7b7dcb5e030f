// SPDX-License-Identifier: MIT
#pragma once

#include <gio/gio.h>

#include <functional>
#include <memory>
#include <optional>
#include <string_view>

#include "userspace/lib/base/fd.h"

namespace castport {

using Variant = std::shared_ptr<GVariant>;

// castportd, over the system bus. Failures are worded for the user.
class Client {
public:
    using SignalHandler = std::function<void(std::string_view signal, GVariant* arguments)>;

    // A call that is under way. GLib's default context must be iterated for it to end.
    class Call {
    public:
        Call() = default;
        Call(const Call&) = delete;
        Call& operator=(const Call&) = delete;
        ~Call();

        bool done() const { return result_.has_value(); }
        const Result<Variant>& wait();

    private:
        friend Client;
        GCancellable* cancel_ = g_cancellable_new();
        std::optional<Result<Variant>> result_;
    };

    static Result<std::unique_ptr<Client>> open();
    Client(const Client&) = delete;
    Client& operator=(const Client&) = delete;
    ~Client();

    // Takes floating `arguments`. There is no time limit: the daemon keeps its own.
    std::unique_ptr<Call> begin(const char* method, GVariant* arguments = nullptr);
    Result<Variant> call(const char* method, GVariant* arguments = nullptr);
    void subscribe(SignalHandler handler);

    // Readable once any call has failed, with no need to iterate.
    int failure_fd() const { return failed_->fd(); }

private:
    explicit Client(GDBusConnection* bus);

    GDBusConnection* bus_;
    std::shared_ptr<Event> failed_ = std::make_shared<Event>();
    unsigned filter_;
    unsigned subscription_ = 0;
    SignalHandler handler_;
};

}  // namespace castport

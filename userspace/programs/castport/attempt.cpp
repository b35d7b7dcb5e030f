// SPDX-License-Identifier: MIT
#include "userspace/programs/castport/attempt.h"

#include <fmt/format.h>
#include <glib-unix.h>
#include <unistd.h>

#include <chrono>
#include <optional>

#include "userspace/lib/base/signals.h"
#include "userspace/lib/base/terminal.h"
#include "userspace/programs/castport/prompt.h"

namespace castport {
namespace {

// Prints a line for each step, with the elapsed time. On a terminal, a running clock is shown below
// the last line. A failure to print is no reason to give up the connection.
class Progress {
public:
    explicit Progress(int fd) : fd_(fd) {
        if (isatty(fd) != 0)
            timer_ = g_timeout_add(100, tick, this);
    }
    Progress(const Progress&) = delete;
    Progress& operator=(const Progress&) = delete;
    ~Progress() {
        erase_clock();
        g_clear_handle_id(&timer_, g_source_remove);
    }

    void step(std::string_view text) const {
        erase_clock();
        std::ignore = write_all(fd_, fmt::format("{} {}\n", clock(), printable(text)));
    }

    void erase_clock() const { std::ignore = write_all(fd_, timer_ != 0 ? "\r\033[K" : ""); }

private:
    using Clock = std::chrono::steady_clock;

    static gboolean tick(gpointer data) {
        const auto& self = *static_cast<Progress*>(data);
        std::ignore = write_all(self.fd_, "\r" + self.clock() + " ");
        return G_SOURCE_CONTINUE;
    }

    std::string clock() const {
        return fmt::format("[{:5.1f} s]",
                           std::chrono::duration<double>(Clock::now() - start_).count());
    }

    const int fd_;
    const Clock::time_point start_ = Clock::now();
    unsigned timer_ = 0;
};

class Attempt {
public:
    Attempt(const Client& client, int signals, int progress_fd)
        : client_(client),
          signals_(signals),
          progress_(progress_fd),
          source_(g_unix_fd_add(signals, G_IO_IN, on_interrupt, this)) {
        g_signal_connect(client.proxy(), "step", G_CALLBACK(on_step), this);
        g_signal_connect(client.proxy(), "pin-requested", G_CALLBACK(on_pin_requested), this);
    }
    Attempt(const Attempt&) = delete;
    Attempt& operator=(const Attempt&) = delete;
    ~Attempt() {
        g_signal_handlers_disconnect_by_data(client_.proxy(), this);
        g_source_remove(source_);
    }

    Result<> run(const std::string& sink, GVariant* options) {
        g_autoptr(GCancellable) stop_waiting = g_cancellable_new();
        castport_daemon_call_connect(client_.proxy(), sink.c_str(), options, stop_waiting, on_reply,
                                     this);
        while (!reply_) {
            if (interrupts_ > 0 && !cancelling_) {
                progress_.step("Cancelling");
                cancel();
            }
            if (interrupts_ > 1)
                g_cancellable_cancel(stop_waiting);
            if (std::exchange(pin_wanted_, false))
                provide_pin();
            else
                g_main_context_iteration(nullptr, TRUE);
        }
        if (!*reply_ && g_cancellable_is_cancelled(stop_waiting))
            return fail("interrupted; castportd is still cleaning up", ECANCELED);
        // The connection may have been made just before the interrupt arrived.
        if (*reply_ && interrupts_ > 0)
            return client_.call(castport_daemon_call_disconnect_sync, nullptr)
                .and_then(
                    []() -> Result<> { return fail("the connection was cancelled", ECANCELED); });
        return prompt_failure_ ? fail(*prompt_failure_) : *reply_;
    }

private:
    static void on_step(CastportDaemon* /*proxy*/, const char* text, gpointer self) {
        static_cast<Attempt*>(self)->progress_.step(text);
    }

    static void on_pin_requested(CastportDaemon* /*proxy*/, gpointer self) {
        static_cast<Attempt*>(self)->pin_wanted_ = true;
    }

    static void on_reply(GObject* /*proxy*/, GAsyncResult* result, gpointer data) {
        auto& self = *static_cast<Attempt*>(data);
        g_autoptr(GError) error = nullptr;
        g_autoptr(GVariant) status = nullptr;
        if (!castport_daemon_call_connect_finish(self.client_.proxy(), &status, result, &error)) {
            self.reply_ = fail(Client::explain(error));
            return;
        }
        g_autoptr(GVariant) properties =
            g_variant_lookup_value(status, "properties", G_VARIANT_TYPE_VARDICT);
        if (properties != nullptr)
            self.client_.store_properties(properties);
        self.reply_ = Result<>();
    }

    static gboolean on_interrupt(int fd, GIOCondition /*condition*/, gpointer self) {
        acknowledge_signal(fd);
        ++static_cast<Attempt*>(self)->interrupts_;
        return G_SOURCE_CONTINUE;
    }

    // Connect's own reply reports the result, so this call needs no reply.
    void cancel() {
        cancelling_ = true;
        castport_daemon_call_cancel(client_.proxy(), nullptr, nullptr, nullptr);
    }

    void provide_pin() {
        progress_.erase_clock();
        const AnyOf stop_asking{signals_, client_.failure_fd()};
        const auto pin = prompt_for_pin(stop_asking.fd());
        if (pin) {
            // If the daemon refuses the PIN, the attempt has ended, and Connect's reply says why.
            std::ignore = client_.call(castport_daemon_call_provide_pin_sync, pin->c_str());
        } else if (pin.error().code != ECANCELED) {
            prompt_failure_ = pin.error();
            cancel();
        }
    }

    const Client& client_;
    const int signals_;
    Progress progress_;
    const unsigned source_;
    unsigned interrupts_ = 0;
    bool pin_wanted_ = false;
    bool cancelling_ = false;
    std::optional<Error> prompt_failure_;
    std::optional<Result<>> reply_;
};

}  // namespace

Result<> attempt_connection(const Client& client, const std::string& sink, GVariant* options,
                            int signals, int progress_fd) {
    return Attempt(client, signals, progress_fd).run(sink, options);
}

}  // namespace castport

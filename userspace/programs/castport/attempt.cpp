// SPDX-License-Identifier: MIT
#include "userspace/programs/castport/attempt.h"

#include <fmt/core.h>
#include <glib-unix.h>
#include <unistd.h>

#include <chrono>

#include "userspace/lib/base/signals.h"
#include "userspace/lib/base/terminal.h"
#include "userspace/programs/castport/prompt.h"

namespace castport {
namespace {

// A line for each step, with its time. On a terminal, a clock runs below the last.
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
    Attempt(Client& client, int signals, int progress_fd)
        : client_(client),
          signals_(signals),
          progress_(progress_fd),
          source_(g_unix_fd_add(signals, G_IO_IN, on_interrupt, this)) {
        client.subscribe([this](std::string_view signal, GVariant* arguments) {
            pin_wanted_ |= signal == "PinRequested";
            if (signal == "Step" && g_variant_is_of_type(arguments, G_VARIANT_TYPE("(s)"))) {
                const char* text = nullptr;
                g_variant_get(arguments, "(&s)", &text);
                progress_.step(text);
            }
        });
    }
    ~Attempt() { g_source_remove(source_); }

    Result<Variant> run(GVariant* arguments) {
        const auto connecting = client_.begin("Connect", arguments);
        while (!connecting->done() && interrupts_ < 2) {
            if (interrupts_ > 0 && !cancelling_) {
                progress_.step("Cancelling");
                cancelling_ = client_.begin("Cancel");
            }
            if (std::exchange(pin_wanted_, false))
                provide_pin();
            else
                g_main_context_iteration(nullptr, TRUE);
        }
        if (!connecting->done())
            return fail("interrupted; castportd goes on cleaning up", ECANCELED);
        // The interrupt may have come just too late for the attempt.
        if (connecting->wait() && interrupts_ > 0)
            return client_.call("Disconnect").and_then([](const Variant&) -> Result<Variant> {
                return fail("the connection was cancelled", ECANCELED);
            });
        return failure_ ? fail(*failure_) : connecting->wait();
    }

private:
    static gboolean on_interrupt(int fd, GIOCondition /*condition*/, gpointer self) {
        acknowledge_signal(fd);
        ++static_cast<Attempt*>(self)->interrupts_;
        return G_SOURCE_CONTINUE;
    }

    void provide_pin() {
        progress_.erase_clock();
        const AnyOf cancel{signals_, client_.failure_fd()};
        const auto pin = prompt_for_pin(cancel.fd());
        if (pin) {
            // If this is refused, the attempt is over, and its own answer says why.
            std::ignore = client_.call("ProvidePin", g_variant_new("(s)", pin->c_str()));
        } else if (pin.error().code != ECANCELED) {
            failure_ = pin.error();
            cancelling_ = client_.begin("Cancel");
        }
    }

    Client& client_;
    const int signals_;
    Progress progress_;
    const unsigned source_;
    unsigned interrupts_ = 0;
    bool pin_wanted_ = false;
    std::optional<Error> failure_;
    std::unique_ptr<Client::Call> cancelling_;
};

}  // namespace

Result<Variant> attempt_connection(GVariant* arguments, int progress_fd) {
    const Variant owned(g_variant_ref_sink(arguments), g_variant_unref);
    const auto signals = catch_stop_signals();
    if (!signals)
        return fail(signals.error());
    return Client::open().and_then([&](const std::unique_ptr<Client>& client) {
        return Attempt(*client, signals->get(), progress_fd).run(arguments);
    });
}

}  // namespace castport

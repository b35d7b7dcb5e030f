// SPDX-License-Identifier: MIT
#include "userspace/lib/link/direct/supplicant.h"

#include <fmt/format.h>
#include <sys/socket.h>

#include "userspace/lib/base/fd.h"
#include "userspace/lib/base/text.h"
#include "userspace/lib/link/direct/redact.h"
#include "userspace/lib/link/log.h"

namespace castport::link {

Error wpa_has_gone() {
    return {"wpa_supplicant stopped or restarted; connect again once it is running", ENETDOWN};
}

Error wpa_is_silent() {
    return {"wpa_supplicant does not answer; restart it", ETIMEDOUT};
}

Error wpa_refused(std::string_view request) {
    return {fmt::format("wpa_supplicant refused {}; its log may say why", request), EINVAL};
}

Error wpa_refused_channel() {
    return {
        "the radio cannot run Wi-Fi Direct on the channel of its Wi-Fi network; move that network "
        "to 2.4 GHz or to channels 36 to 48, or leave it",
        EBUSY};
}

Result<Supplicant> Supplicant::open(const std::string& socket, const std::string& own_folder,
                                    std::chrono::milliseconds reply_limit) {
    auto control = ControlSocket::connect(socket, own_folder);
    if (!control)
        return fail(control.error());
    return Supplicant(std::move(*control), reply_limit);
}

std::optional<std::string> Supplicant::receive() const {
    std::string text(kMaxMessage, '\0');
    const ssize_t size = recv(fd(), text.data(), text.size(), 0);
    if (size < 0)
        return std::nullopt;
    text.resize(static_cast<size_t>(size));
    return text;
}

Result<std::string> Supplicant::ask(std::string_view command) {
    kLog.debug("wpa_supplicant command: {}", redact_command(command));
    if (!timed_out_ && send(fd(), command.data(), command.size(), MSG_NOSIGNAL) < 0 &&
        errno != EAGAIN)
        return fail(wpa_has_gone());
    while (!timed_out_ && wait_readable(fd(), reply_limit_)) {
        auto reply = receive();
        if (!reply)
            return fail(wpa_has_gone());
        if (!reply->starts_with('<')) {
            kLog.debug("wpa_supplicant reply: {}", redact_reply(*reply));
            return std::move(*reply);
        }
    }
    timed_out_ = true;
    if (!probe())
        return fail(wpa_has_gone());
    return fail(wpa_is_silent());
}

Result<> Supplicant::execute(std::string_view command) {
    const auto reply = ask(command);
    if (!reply)
        return fail(reply.error());
    if (reply->starts_with("OK"))
        return {};
    if (reply->starts_with("FAIL-CHANNEL"))
        return fail(wpa_refused_channel());
    return fail(wpa_refused(command.substr(0, command.find(' '))));
}

void Supplicant::try_execute(std::string_view command) {
    if (const auto done = execute(command); !done)
        kLog.debug("continuing after a failed command: {}", done.error().message);
}

Result<std::vector<int>> Supplicant::persistent_groups() {
    std::vector<int> ids;
    // A reply holds only as many networks as fit.
    for (int last = -1;;) {
        const auto reply = ask(fmt::format("LIST_NETWORKS LAST_ID={}", last));
        if (!reply)
            return fail(reply.error());
        const int before = last;
        for (const auto line : split(*reply, "\n")) {
            const auto id = parse_number<int>(line.substr(0, line.find('\t')));
            if (!id || *id <= last)
                continue;
            last = *id;
            if (line.ends_with("[P2P-PERSISTENT]"))
                ids.push_back(*id);
        }
        if (last == before)
            return ids;
    }
}

Result<std::optional<WpaEvent>> Supplicant::take_event() {
    while (const auto text = receive()) {
        // The other messages on this connection are the replies to probe().
        if (text->starts_with('<'))
            kLog.debug("wpa_supplicant event: {}", redact_event(*text));
        auto event = parse_event(*text);
        if (event && event->kind == WpaEvent::Kind::Terminating)
            return fail(wpa_has_gone());
        if (event)
            return event;
    }
    return std::nullopt;
}

Result<> Supplicant::probe() const {
    constexpr std::string_view kPing = "PING";
    if (send(fd(), kPing.data(), kPing.size(), MSG_NOSIGNAL) < 0 && errno != EAGAIN)
        return fail(wpa_has_gone());
    return {};
}

}  // namespace castport::link

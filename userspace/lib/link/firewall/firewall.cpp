// SPDX-License-Identifier: MIT
#include "userspace/lib/link/firewall/firewall.h"

#include <fmt/format.h>
#include <glib.h>
#include <linux/capability.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/un.h>
#include <unistd.h>

#include <array>

#include "userspace/lib/base/fd.h"
#include "userspace/lib/base/terminal.h"
#include "userspace/lib/link/firewall/probe.h"

namespace castport::link::firewall {
namespace {

// The daemon's unit allows no namespaces, because sessions inherit what it allows. So systemd runs
// the check for the daemon in a unit of its own. Each side sends one GVariant in text form.
constexpr sockaddr_un kServiceAddress{AF_UNIX, "/run/castport-firewall-check"};
constexpr const char* kRequestType = "(sbuua(yq))";
constexpr const char* kReplyType = "(isa(ssb))";
constexpr size_t kMaxMessageBytes = 65536;
constexpr auto kServiceLimit = std::chrono::seconds(120);

bool may_create_namespaces() {
    __user_cap_header_struct header{.version = _LINUX_CAPABILITY_VERSION_3};
    std::array<__user_cap_data_struct, _LINUX_CAPABILITY_U32S_3> sets{};
    return syscall(SYS_capget, &header, sets.data()) == 0 &&
           (sets[0].effective & CAP_TO_MASK(CAP_SYS_ADMIN)) != 0;
}

Result<> send_variant(int socket, GVariant* floating) {
    g_autoptr(GVariant) value = g_variant_ref_sink(floating);
    g_autofree char* text = g_variant_print(value, FALSE);
    if (send(socket, text, strlen(text), MSG_NOSIGNAL) < 0)
        return fail_errno("cannot talk over castport-firewall-check.socket");
    return {};
}

// Gives null unless a value of this type arrives.
GVariant* receive_variant(int socket, const char* type) {
    std::string text(kMaxMessageBytes, '\0');
    if (recv(socket, text.data(), text.size() - 1, 0) <= 0)
        return nullptr;
    return g_variant_parse(G_VARIANT_TYPE(type), text.c_str(), nullptr, nullptr, nullptr);
}

Result<std::vector<Obstacle>> ask_service(const Path& path, int cancel) {
    const Fd service(socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0));
    if (service.get() < 0)
        return fail_errno("cannot open a socket");
    if (connect(service.get(), reinterpret_cast<const sockaddr*>(&kServiceAddress),
                sizeof kServiceAddress) < 0)
        return fail(geteuid() != 0 ? "only root can read its rules"
                                   : "this process lacks CAP_SYS_ADMIN, and "
                                     "castport-firewall-check.socket is not active",
                    EPERM);
    GVariantBuilder flows;
    g_variant_builder_init(&flows, G_VARIANT_TYPE("a(yq)"));
    for (const Flow& flow : path.flows)
        g_variant_builder_add(&flows, "(yq)", static_cast<int>(flow.purpose), flow.port);
    const auto sent =
        send_variant(service.get(), g_variant_new(kRequestType, printable(path.interface).c_str(),
                                                  static_cast<gboolean>(path.unnumbered),
                                                  path.ours.s_addr, path.theirs.s_addr, &flows));
    if (!sent)
        return fail(sent.error());

    const Ready ready = wait_for({cancel, service.get()}, deadline_after(kServiceLimit));
    if (ready.any() && !ready.has(service.get()))
        return fail("cancelled", ECANCELED);
    g_autoptr(GVariant) reply = ready.any() ? receive_variant(service.get(), kReplyType) : nullptr;
    if (reply == nullptr)
        return fail("castport-firewall-check gave no answer", EIO);
    Error error;
    const char* message = nullptr;
    g_autoptr(GVariantIter) list = nullptr;
    g_variant_get(reply, "(i&sa(ssb))", &error.code, &message, &list);
    if (*message != '\0')
        return fail(message, error.code);
    std::vector<Obstacle> obstacles;
    const char* remedy = nullptr;
    for (gboolean essential = FALSE;
         g_variant_iter_next(list, "(&s&sb)", &message, &remedy, &essential);)
        obstacles.push_back({message, remedy, essential != FALSE});
    return obstacles;
}

Result<Path> receive_request(int socket) {
    g_autoptr(GVariant) request = receive_variant(socket, kRequestType);
    if (request == nullptr)
        return fail("the request is malformed", EPROTO);
    Path path;
    const char* interface = nullptr;
    gboolean unnumbered = FALSE;
    g_autoptr(GVariantIter) flows = nullptr;
    g_variant_get(request, "(&sbuua(yq))", &interface, &unnumbered, &path.ours.s_addr,
                  &path.theirs.s_addr, &flows);
    path.interface = interface;
    path.unnumbered = unnumbered != FALSE;
    uint16_t port = 0;
    for (uint8_t purpose = 0; g_variant_iter_next(flows, "(yq)", &purpose, &port);) {
        if (purpose > static_cast<uint8_t>(Purpose::Input))
            return fail("the request names an unknown flow", EPROTO);
        path.flows.push_back({static_cast<Purpose>(purpose), port});
    }
    return path;
}

}  // namespace

bool Flow::is_tcp() const {
    return purpose == Purpose::Signalling || purpose == Purpose::Rtsp || purpose == Purpose::Input;
}

std::string Flow::to_string() const {
    return fmt::format("{} {}", is_tcp() ? "TCP" : "UDP", port);
}

Result<std::vector<Obstacle>> check(const Path& path, int cancel) {
    return may_create_namespaces() ? probe(path, cancel) : ask_service(path, cancel);
}

Error explain(Error symptom, const Path& path, const std::string& otherwise, int cancel) {
    const auto obstacles = check(path, cancel);
    if (!obstacles && obstacles.error().code == ECANCELED)
        return obstacles.error();
    if (!obstacles) {
        symptom.message += fmt::format(
            ", and the firewall was not checked ({}); {}, or run `sudo castport doctor firewall`",
            obstacles.error().message, otherwise);
    } else if (obstacles->empty()) {
        symptom.message += ", and this computer's firewall is not the cause; " + otherwise;
    } else {
        symptom.message +=
            fmt::format(": {}; {}", obstacles->front().cause, obstacles->front().remedy);
    }
    return symptom;
}

Result<> serve(int socket) {
    // The client sends nothing more, so the socket is readable again only if the client has gone.
    const auto obstacles =
        receive_request(socket).and_then([&](const Path& path) { return probe(path, socket); });
    if (!obstacles && obstacles.error().code == ECANCELED)
        return {};
    GVariantBuilder list;
    g_variant_builder_init(&list, G_VARIANT_TYPE("a(ssb)"));
    for (const Obstacle& obstacle : obstacles.value_or(std::vector<Obstacle>()))
        g_variant_builder_add(&list, "(ssb)", printable(obstacle.cause).c_str(),
                              printable(obstacle.remedy).c_str(),
                              static_cast<gboolean>(obstacle.essential));
    const Error error = obstacles ? Error() : obstacles.error();
    return send_variant(
        socket, g_variant_new(kReplyType, error.code, printable(error.message).c_str(), &list));
}

}  // namespace castport::link::firewall

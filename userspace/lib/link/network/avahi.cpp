// SPDX-License-Identifier: MIT
#include <avahi-client/client.h>
#include <avahi-client/lookup.h>
#include <avahi-client/publish.h>
#include <avahi-common/error.h>
#include <avahi-common/simple-watch.h>
#include <fmt/format.h>
#include <glib.h>
#include <net/if.h>

#include <map>

#include "userspace/lib/base/text.h"
#include "userspace/lib/link/log.h"
#include "userspace/lib/link/network/mdns.h"
#include "userspace/lib/link/network/signalling.h"
#include "wfd/mice.h"

namespace castport::link::mdns {
namespace {

using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;

// Any machine on the network can announce any number of services.
constexpr size_t kMaxServices = 128;
constexpr auto kAnnounceTimeout = 60s;

// A connection to avahi-daemon. Freeing the client frees all that was made with it.
class Client {
public:
    Client() = default;
    Client(const Client&) = delete;
    Client& operator=(const Client&) = delete;

    Result<> open() {
        int cause = AVAHI_ERR_NO_MEMORY;
        if (loop_)
            client_.reset(avahi_client_new(avahi_simple_poll_get(loop_.get()), AvahiClientFlags{},
                                           on_state, this, &cause));
        if (client_)
            return {};
        return fail(fmt::format("cannot reach Avahi ({}), which finds TVs on this network; "
                                "install and start avahi-daemon, or give the TV's address",
                                avahi_strerror(cause)),
                    ENOTCONN);
    }

    // Runs callbacks until one calls finish(), or fails with ETIMEDOUT.
    Result<> run(std::chrono::milliseconds duration, int cancel) {
        const AvahiPoll* api = avahi_simple_poll_get(loop_.get());
        AvahiWatch* watch =
            cancel < 0 ? nullptr : api->watch_new(api, cancel, AVAHI_WATCH_IN, on_cancel, this);
        const auto deadline = Clock::now() + duration;
        while (!outcome_) {
            const auto left = std::chrono::ceil<std::chrono::milliseconds>(deadline - Clock::now());
            if (left <= 0ms)
                finish(fail("Avahi did not answer in time; restart avahi-daemon", ETIMEDOUT));
            else if (avahi_simple_poll_iterate(loop_.get(), static_cast<int>(left.count())) < 0)
                finish(fail_errno("cannot wait for Avahi"));
        }
        if (watch != nullptr)
            api->watch_free(watch);
        return *outcome_;
    }

    void finish(Result<> outcome) {
        if (!outcome_)
            outcome_ = std::move(outcome);
    }
    bool finished() const { return outcome_.has_value(); }
    AvahiClient* get() const { return client_.get(); }

    tl::unexpected<Error> failure(std::string_view what) const {
        return fail(fmt::format("{}: {}", what, avahi_strerror(avahi_client_errno(get()))), EIO);
    }

private:
    static void on_state(AvahiClient* /*client*/, AvahiClientState state, void* self) {
        if (state == AVAHI_CLIENT_FAILURE)
            static_cast<Client*>(self)->finish(
                fail("Avahi has stopped; start avahi-daemon again", ENOTCONN));
    }
    static void on_cancel(AvahiWatch* /*watch*/, int /*fd*/, AvahiWatchEvent /*event*/,
                          void* self) {
        static_cast<Client*>(self)->finish(fail("cancelled", ECANCELED));
    }

    std::optional<Result<>> outcome_;
    std::unique_ptr<AvahiSimplePoll, decltype(&avahi_simple_poll_free)> loop_{
        avahi_simple_poll_new(), avahi_simple_poll_free};
    std::unique_ptr<AvahiClient, decltype(&avahi_client_free)> client_{nullptr, avahi_client_free};
};

// Empty unless the record holds a well-formed hardware address.
std::string direct_address_in(AvahiStringList* txt) {
    constexpr std::string_view kKey = "p2pMAC=";
    const AvahiStringList* entry = avahi_string_list_find(txt, "p2pMAC");
    if (entry == nullptr || entry->size <= kKey.size())
        return {};
    std::string digits(reinterpret_cast<const char*>(entry->text) + kKey.size(),
                       entry->size - kKey.size());
    std::erase_if(digits, [](char c) { return c == ':' || c == '-'; });
    const auto bytes = parse_hex(digits);
    if (!bytes || bytes->size() != 6)
        return {};
    std::string address;
    for (const uint8_t byte : *bytes)
        address += fmt::format("{}{:02x}", address.empty() ? "" : ":", byte);
    return address;
}

class Browser {
public:
    explicit Browser(const std::function<bool(const Sink&)>& found) : found_(found) {}

    Result<> run(std::chrono::milliseconds duration, int cancel) {
        if (auto opened = client_.open(); !opened)
            return opened;
        if (avahi_service_browser_new(client_.get(), AVAHI_IF_UNSPEC, AVAHI_PROTO_INET,
                                      wfd::mice::kServiceType, nullptr, AvahiLookupFlags{},
                                      on_service, this) == nullptr)
            return client_.failure("Avahi cannot look for TVs");
        auto outcome = client_.run(duration, cancel);
        return !outcome && outcome.error().code == ETIMEDOUT ? Result<>() : outcome;
    }

private:
    static void on_service(AvahiServiceBrowser* /*browser*/, AvahiIfIndex interface,
                           AvahiProtocol protocol, AvahiBrowserEvent event, const char* name,
                           const char* type, const char* domain, AvahiLookupResultFlags /*flags*/,
                           void* data) {
        auto& self = *static_cast<Browser*>(data);
        if (event == AVAHI_BROWSER_NEW && self.services_ < kMaxServices)
            kLog.debug("Avahi: found '{}' on interface {}", name, interface);
        if (event == AVAHI_BROWSER_FAILURE)
            self.client_.finish(self.client_.failure("Avahi cannot look for TVs"));
        // A service that cannot be resolved must not stop the search for the others.
        if (event == AVAHI_BROWSER_NEW && self.services_++ < kMaxServices)
            avahi_service_resolver_new(self.client_.get(), interface, protocol, name, type, domain,
                                       AVAHI_PROTO_INET, AvahiLookupFlags{}, on_resolved, data);
    }

    static void on_resolved(AvahiServiceResolver* resolver, AvahiIfIndex /*interface*/,
                            AvahiProtocol /*protocol*/, AvahiResolverEvent event, const char* name,
                            const char* /*type*/, const char* /*domain*/, const char* host,
                            const AvahiAddress* address, uint16_t port, AvahiStringList* txt,
                            AvahiLookupResultFlags /*flags*/, void* data) {
        auto& self = *static_cast<Browser*>(data);
        if (event == AVAHI_RESOLVER_FAILURE)
            kLog.debug("Avahi: cannot resolve '{}'", name != nullptr ? name : "");
        if (event != AVAHI_RESOLVER_FOUND || address->proto != AVAHI_PROTO_INET ||
            self.client_.finished())
            return;
        if (self.resolvers_.size() >= kMaxServices)
            return;
        // A sink that shares several networks with us is reported only for the first network.
        if (self.resolvers_.try_emplace({name, host}, resolver).first->second != resolver)
            return;
        const Sink sink{.transport = TransportKind::Network,
                        .address = Endpoint{{address->data.ipv4.address}, port}.to_string(),
                        .name = name,
                        .direct_address = direct_address_in(txt)};
        kLog.debug("Avahi: '{}' is at {}, with the Wi-Fi Direct address '{}'", sink.name,
                   sink.address, sink.direct_address);
        if (!self.found_(sink))
            self.client_.finish({});
    }

    const std::function<bool(const Sink&)>& found_;
    size_t services_ = 0;
    std::map<std::pair<std::string, std::string>, const AvahiServiceResolver*> resolvers_;
    Client client_;
};

// avahi-daemon answers for the service as long as the client stays connected.
class Service : public Announcement {
public:
    Result<> announce(const std::string& name, const Endpoint& listening,
                      const std::string& direct_address, int cancel) {
        if (auto opened = client_.open(); !opened)
            return opened;
        const unsigned index = if_nametoindex(interface_with(listening.address).c_str());
        const AvahiIfIndex interface = index != 0 ? static_cast<int>(index) : AVAHI_IF_UNSPEC;
        g_autofree char* uuid = g_uuid_string_random();
        const std::string container = fmt::format("container_id={{{}}}", uuid);
        const std::string direct = "p2pMAC=" + direct_address;
        AvahiEntryGroup* group = avahi_entry_group_new(client_.get(), on_state, &client_);
        if (group == nullptr ||
            avahi_entry_group_add_service(
                group, interface, AVAHI_PROTO_INET, AvahiPublishFlags{}, name.c_str(),
                wfd::mice::kServiceType, nullptr, nullptr, listening.port, container.c_str(),
                direct_address.empty() ? nullptr : direct.c_str(), nullptr) < 0 ||
            avahi_entry_group_commit(group) < 0)
            return client_.failure(
                "cannot publish the name, which must be unique UTF-8 of at "
                "most 63 bytes");
        kLog.debug("Avahi: publishing '{}' at {}", name, listening.to_string());
        return client_.run(kAnnounceTimeout, cancel);
    }

private:
    static void on_state(AvahiEntryGroup* /*group*/, AvahiEntryGroupState state, void* data) {
        auto& client = *static_cast<Client*>(data);
        if (state == AVAHI_ENTRY_GROUP_ESTABLISHED)
            client.finish({});
        else if (state == AVAHI_ENTRY_GROUP_COLLISION)
            client.finish(fail("another sink has that name; choose a different one", EEXIST));
        else if (state == AVAHI_ENTRY_GROUP_FAILURE)
            client.finish(client.failure("cannot publish the sink"));
    }

    Client client_;
};

}  // namespace

Result<> probe() {
    return Client().open();
}

Result<> browse(std::chrono::milliseconds duration, const std::function<bool(const Sink&)>& found,
                int cancel) {
    return Browser(found).run(duration, cancel);
}

Result<std::unique_ptr<Announcement>> announce(const std::string& name, const Endpoint& listening,
                                               const std::string& direct_address, int cancel) {
    auto service = std::make_unique<Service>();
    if (const auto announced = service->announce(name, listening, direct_address, cancel);
        !announced)
        return fail(announced.error());
    return service;
}

}  // namespace castport::link::mdns

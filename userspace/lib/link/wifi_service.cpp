// SPDX-License-Identifier: MIT
#include "userspace/lib/link/wifi_service.h"

#include <unistd.h>

#include <algorithm>

#include "userspace/lib/link/direct/netdev.h"
#include "userspace/lib/link/iwd/iwd.h"
#include "userspace/lib/link/nl80211.h"

namespace castport::link {
namespace {

class WifiDirectTransport : public Transport {
public:
    explicit WifiDirectTransport(DirectConfig config)
        : config_(std::move(config)),
          supplicant_(make_direct_transport(config_)),
          iwd_(make_iwd_transport(config_)) {}

    Result<> scan(std::chrono::milliseconds duration, const std::function<bool(const Sink&)>& found,
                  int cancel) override {
        return back_end().scan(duration, found, cancel);
    }

    Result<std::unique_ptr<Link>> connect(const Sink& sink, const ConnectOptions& options,
                                          Prompter& prompter, int cancel) override {
        return back_end().connect(sink, options, prompter, cancel);
    }

    Result<> recover() override {
        auto iwd_recovered = iwd_->recover();
        return supplicant_->recover().and_then([&] { return iwd_recovered; });
    }

    // Only wpa_supplicant stores pairings. Listing and forgetting them needs no running service.
    Result<std::vector<Sink>> list_pairings() const override {
        return supplicant_->list_pairings();
    }
    Result<> forget(const std::string& address) override { return supplicant_->forget(address); }

private:
    Transport& back_end() {
        return choose_wifi_service(config_) == WifiService::Iwd ? *iwd_ : *supplicant_;
    }

    DirectConfig config_;
    std::unique_ptr<Transport> supplicant_;
    std::unique_ptr<Transport> iwd_;
};

}  // namespace

WifiService choose_wifi_service(const DirectConfig& config) {
    const auto inspected = inspect_iwd(config);
    if (!inspected && inspected.error().code == ESRCH)
        return WifiService::Supplicant;

    // wpa_supplicant is often idle beside iwd. If it has a radio of its own, it is the better
    // choice, because it can do more.
    const IwdState iwd = inspected.value_or(IwdState());
    const auto is_iwds = [&](const std::string& interface) {
        return std::ranges::count(iwd.radios, interface, &IwdRadio::interface) > 0;
    };
    for (const Netdev& netdev : list_netdevs()) {
        const std::string socket = config.control_folder + "/" + netdev.name;
        if ((config.interface.empty() || config.interface == netdev.name) &&
            !is_iwds(netdev.name) && access(socket.c_str(), F_OK) == 0)
            return WifiService::Supplicant;
    }
    // iwd's back end will say why iwd cannot be asked.
    if (!inspected)
        return WifiService::Iwd;
    if (!config.interface.empty())
        return is_iwds(config.interface) ? WifiService::Iwd : WifiService::Supplicant;
    const bool has_other_radio =
        list_radios().value_or(std::vector<Wiphy>()).size() > iwd.radios.size();
    return has_other_radio && !choose_iwd_radio(iwd, "") ? WifiService::Supplicant
                                                         : WifiService::Iwd;
}

std::unique_ptr<Transport> make_wifi_direct_transport(DirectConfig config) {
    return std::make_unique<WifiDirectTransport>(std::move(config));
}

}  // namespace castport::link

// SPDX-License-Identifier: MIT
#include "userspace/lib/link/iwd/device.h"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>

#include "userspace/lib/link/direct/key_file.h"
#include "userspace/lib/link/direct/message.h"
#include "userspace/lib/link/log.h"

namespace castport::link::iwd {
namespace {

constexpr const char* kServiceManager = "net.connman.iwd.p2p.ServiceManager";
constexpr const char* kDisplay = "net.connman.iwd.p2p.Display";
constexpr const char* kSection = "device";

// A P2P device that was already on still lists the peers of its last discovery, however long ago
// that was. iwd drops the old peers when its first scan ends.
constexpr std::chrono::seconds kFirstScanTime{1};

std::string journal_in(const FolderLock& lock) {
    return lock.folder() + "/journal";
}

// Restores the properties in the journal, and deletes the journal. A new iwd process has none of
// our changes. `bus` is null if iwd is not running.
void undo(const std::string& journal, const Bus* bus) {
    const auto file = KeyFile::load(journal);
    if (file && bus != nullptr && file->get(kSection, "instance") == bus->instance()) {
        const std::string path = file->get(kSection, "path");
        const std::string name = file->get(kSection, "name");
        if (g_variant_is_object_path(path.c_str())) {
            std::ignore = bus->set(path, kP2pDevice, "Name", g_variant_new_string(name.c_str()));
            if (file->get(kSection, "enabled") == "false")
                std::ignore = bus->set(path, kP2pDevice, "Enabled", g_variant_new_boolean(false));
        }
    }
    unlink(journal.c_str());
}

// iwd names a peer's object after the address that its frames come from. For a group's owner, that
// is the address of the group's interface, and not the device address.
bool answers_from_group(const Peer& peer) {
    std::string source = peer.path.substr(peer.path.rfind('/') + 1);
    std::ranges::replace(source, '_', ':');
    return source != peer.address;
}

}  // namespace

Device::Device(DirectConfig config, FolderLock lock, std::unique_ptr<Bus> bus)
    : config_(std::move(config)), lock_(std::move(lock)), bus_(std::move(bus)) {}

Result<std::unique_ptr<Device>> Device::claim(const DirectConfig& config, uint16_t rtsp_port) {
    auto lock = FolderLock::take(config.runtime_folder, "iwd");
    if (!lock)
        return fail(lock.error());
    auto bus = Bus::open(config);
    if (!bus)
        return fail(bus.error());
    undo(journal_in(*lock), bus->get());
    std::unique_ptr<Device> device(new Device(config, std::move(*lock), std::move(*bus)));
    return device->configure(rtsp_port).map([&] { return std::move(device); });
}

Result<> Device::recover(const DirectConfig& config) {
    if (access((config.runtime_folder + "/iwd/journal").c_str(), F_OK) < 0)
        return {};
    const auto lock = FolderLock::take(config.runtime_folder, "iwd");
    if (!lock)
        return lock.error().code == EBUSY ? Result<>() : fail(lock.error());
    const auto bus = Bus::open(config);
    undo(journal_in(*lock), bus ? bus->get() : nullptr);
    return {};
}

Result<> Device::configure(uint16_t rtsp_port) {
    const auto state = bus_->state();
    const auto radio =
        state.and_then([&](const IwdState& s) { return choose_iwd_radio(s, config_.interface); });
    if (!radio)
        return fail(radio.error());
    radio_ = *radio;
    state_ = *state;
    kLog.debug("using the radio {} through iwd {}", radio_.interface, state->version);

    // This comes first, because iwd ignores the peers' Wi-Fi Display elements until then.
    const auto registered =
        bus_->call(kRootPath, kServiceManager, "RegisterDisplayService",
                   g_variant_new_parsed("({'Source': <true>, 'Port': <%q>},)", rtsp_port));
    if (!registered && registered.error().code == EEXIST)
        return fail("another program is using Wi-Fi Display through iwd; close that program",
                    EBUSY);
    if (!registered)
        return fail(registered.error());
    registered_ = true;

    auto objects = bus_->objects();
    if (!objects)
        return fail(objects.error());
    const Object& before = (*objects)[radio_.path];
    const bool has_peers = std::ranges::any_of(*objects, [&](const auto& entry) {
        return entry.second.text(kP2pPeer, "Device") == radio_.path;
    });
    KeyFile journal;
    journal.set(kSection, "instance", bus_->instance());
    journal.set(kSection, "path", radio_.path);
    journal.set(kSection, "name", before.text(kP2pDevice, "Name"));
    journal.set(kSection, "enabled", before.flag(kP2pDevice, "Enabled") ? "true" : "false");
    const std::string name = fit_device_name(config_.device_name);
    return journal.save(journal_in(lock_))
        .and_then([&] {
            return bus_->set(radio_.path, kP2pDevice, "Name", g_variant_new_string(name.c_str()));
        })
        .and_then([&] {
            return bus_->set(radio_.path, kP2pDevice, "Enabled", g_variant_new_boolean(true));
        })
        .and_then([&] { return bus_->call(radio_.path, kP2pDevice, "RequestDiscovery"); })
        .map([&](const Variant&) {
            discovering_ = true;
            if (has_peers)
                peers_fresh_from_ = deadline_after(limit(kFirstScanTime));
        });
}

Device::~Device() {
    if (discovering_)
        std::ignore = bus_->call(radio_.path, kP2pDevice, "ReleaseDiscovery");
    if (!connected_.empty())
        std::ignore = bus_->call(connected_, kP2pPeer, "Disconnect");
    // This also ends a connection that is still being made. Cancel and Disconnect would leave iwd's
    // scan for the group running, and iwd would then use the connection's freed state.
    if (registered_)
        std::ignore = bus_->call(kRootPath, kServiceManager, "UnregisterDisplayService");
    undo(journal_in(lock_), bus_.get());
}

std::chrono::seconds Device::limit(std::chrono::seconds base) const {
    return scale_limit(base, config_.timeout_factor);
}

Result<Bus::Events> Device::wait(Deadline deadline, int cancel, int wake_fd) {
    if (wait_for({cancel, wake_fd, bus_->fd()}, deadline).has(cancel))
        return fail("cancelled", ECANCELED);
    return bus_->read();
}

Result<> Device::check_radio() const {
    return bus_->state()
        .and_then([&](const IwdState& state) { return choose_iwd_radio(state, radio_.interface); })
        .map([](const IwdRadio&) {});
}

Result<std::vector<Peer>> Device::peers() const {
    if (const auto usable = check_radio(); !usable)
        return fail(usable.error());
    const auto objects = bus_->objects();
    const auto listed = bus_->call(radio_.path, kP2pDevice, "GetPeers", nullptr, "(a(on))");
    if (!objects || !listed)
        return fail(objects ? listed.error() : objects.error());

    std::map<std::string, Peer> by_address;
    g_autoptr(GVariantIter) entries = nullptr;
    g_variant_get(listed->get(), "(a(on))", &entries);
    const char* path = nullptr;
    for (int16_t signal_mbm = 0; g_variant_iter_next(entries, "(&on)", &path, &signal_mbm);) {
        const auto entry = objects->find(path);
        if (entry == objects->end())
            continue;
        const Object& object = entry->second;
        Peer peer{.path = path,
                  .address = parse_mac(object.text(kP2pPeer, "Address")),
                  .name = object.text(kP2pPeer, "Name"),
                  .is_sink = object.flag(kDisplay, "Sink")};
        peer.has_group_address = answers_from_group(peer);
        // A peer that iwd knows from a probe request may have no signal, or one in another unit.
        if (signal_mbm <= -100)
            peer.signal_dbm = signal_mbm / 100;
        // An owner may answer from its device as well. Only its group can be joined.
        const auto [known, is_new] = by_address.try_emplace(peer.address, peer);
        if (!is_new && peer.is_sink && (peer.has_group_address || !known->second.is_sink))
            known->second = peer;
    }
    std::vector<Peer> peers;
    for (auto& [address, peer] : by_address) {
        if (!address.empty())
            peers.push_back(std::move(peer));
    }
    return peers;
}

Result<> Device::search(Deadline deadline, int cancel,
                        const std::function<bool(const Peer&)>& seen) {
    if (wait_for({cancel}, std::min(peers_fresh_from_, deadline)).any())
        return fail("cancelled", ECANCELED);
    for (bool changed = true;;) {
        const auto listed = changed ? peers() : std::vector<Peer>();
        if (!listed)
            return fail(listed.error());
        if (!std::ranges::all_of(*listed, seen) || std::chrono::steady_clock::now() >= deadline)
            return {};
        const auto events = wait(deadline, cancel);
        if (!events)
            return fail(events.error());
        changed = events->changed;
    }
}

}  // namespace castport::link::iwd

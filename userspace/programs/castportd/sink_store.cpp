// SPDX-License-Identifier: MIT
#include "userspace/programs/castportd/sink_store.h"

#include <fmt/format.h>

#include <algorithm>

#include "userspace/lib/base/terminal.h"
#include "userspace/lib/base/text.h"
#include "userspace/lib/link/direct/key_file.h"
#include "userspace/lib/settings/changes.h"

namespace castport::daemon {
namespace {

constexpr int kStoreVersion = 1;
constexpr const char* kStoreHeader = "castport";
constexpr std::string_view kSettingPrefix = "set-";
constexpr size_t kMaxRememberedSinks = 100;

RememberedSink read_entry(const link::KeyFile& file, const std::string& section) {
    const auto text = [&](const char* key) { return printable(file.get(section, key)); };
    RememberedSink entry{.sink = {.name = text("name"),
                                  .network_address = text("network-address"),
                                  .direct_address = text("direct-address")},
                         .target = text("target"),
                         .last_used = parse_number<int64_t>(text("last-used")).value_or(0)};
    for (const std::string& key : file.keys(section)) {
        if (key.starts_with(kSettingPrefix))
            entry.settings[key.substr(kSettingPrefix.size())] = text(key.c_str());
    }
    return entry;
}

}  // namespace

// An IP address may pass to another TV, so it counts only if there is nothing better.
bool is_same_sink(const connection::Sink& a, const connection::Sink& b) {
    if (!a.direct_address.empty() && !b.direct_address.empty())
        return a.direct_address == b.direct_address;
    if (!a.name.empty() && !b.name.empty())
        return a.name == b.name;
    return !a.network_address.empty() && a.network_address == b.network_address;
}

Result<std::vector<RememberedSink>> SinkStore::load() const {
    const auto file = link::KeyFile::load(path());
    if (!file && file.error().code == ENOENT)
        return std::vector<RememberedSink>();
    if (!file && file.error().code != EBADMSG)
        return fail(file.error());
    const int version =
        file ? parse_number<int>(file->get(kStoreHeader, "version")).value_or(0) : 0;
    if (version > kStoreVersion)
        return fail(
            fmt::format(
                "{} has format {}, and this Castport knows only {}; upgrade, or remove the file",
                path(), version, kStoreVersion),
            ENOTSUP);
    if (version != kStoreVersion)
        return fail(path() + " is damaged; restore it, or remove it", EBADMSG);
    std::vector<RememberedSink> sinks;
    for (const std::string& section : file->sections()) {
        if (section != kStoreHeader)
            sinks.push_back(read_entry(*file, section));
    }
    return sinks;
}

std::map<std::string, std::string> SinkStore::settings_of(const connection::Sink& sink) const {
    const auto sinks = load().value_or(std::vector<RememberedSink>());
    const auto entry = std::ranges::find_if(
        sinks, [&](const RememberedSink& known) { return is_same_sink(known.sink, sink); });
    std::map<std::string, std::string> accepted;
    if (entry == sinks.end())
        return accepted;
    for (const auto& [name, text] : entry->settings) {
        if (settings::Changes valid; settings::add_change(valid, name, text) && valid[name])
            accepted[name] = *valid[name];
    }
    return accepted;
}

Result<> SinkStore::update(const connection::Sink& sink,
                           const std::function<void(RememberedSink&)>& change) const {
    auto sinks = load();
    if (!sinks)
        return fail(sinks.error());
    auto entry = std::ranges::find_if(
        *sinks, [&](const RememberedSink& known) { return is_same_sink(known.sink, sink); });
    if (entry == sinks->end())
        entry = sinks->emplace(sinks->end());
    for (const auto field : {&connection::Sink::name, &connection::Sink::network_address,
                             &connection::Sink::direct_address}) {
        if (!(sink.*field).empty())
            entry->sink.*field = sink.*field;
    }
    change(*entry);
    std::rotate(sinks->begin(), entry, entry + 1);
    sinks->resize(std::min(sinks->size(), kMaxRememberedSinks));
    return save(*sinks);
}

Result<> SinkStore::erase(const connection::Sink& sink) const {
    auto sinks = load();
    if (!sinks)
        return fail(sinks.error());
    const size_t erased = std::erase_if(
        *sinks, [&](const RememberedSink& known) { return is_same_sink(known.sink, sink); });
    return erased > 0 ? save(*sinks) : Result<>();
}

Result<> SinkStore::save(const std::vector<RememberedSink>& sinks) const {
    link::KeyFile file;
    file.set(kStoreHeader, "version", std::to_string(kStoreVersion));
    for (size_t i = 0; i < sinks.size(); ++i) {
        const RememberedSink& entry = sinks[i];
        const std::string section = fmt::format("tv {}", i + 1);
        file.set(section, "name", printable(entry.sink.name));
        file.set(section, "network-address", entry.sink.network_address);
        file.set(section, "direct-address", entry.sink.direct_address);
        file.set(section, "target", printable(entry.target));
        file.set(section, "last-used", std::to_string(entry.last_used));
        for (const auto& [name, value] : entry.settings)
            file.set(section, (std::string(kSettingPrefix) + name).c_str(), value);
    }
    g_mkdir_with_parents(folder_.c_str(), 0700);
    return file.save(path());
}

}  // namespace castport::daemon

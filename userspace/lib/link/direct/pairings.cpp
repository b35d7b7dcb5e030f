// SPDX-License-Identifier: MIT
#include "userspace/lib/link/direct/pairings.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/file.h>
#include <unistd.h>

#include <array>

#include "userspace/lib/base/fd.h"
#include "userspace/lib/base/text.h"
#include "userspace/lib/link/direct/key_file.h"

namespace castport::link {
namespace {

constexpr int kVersion = 1;
constexpr const char* kHeader = "castport";

std::string path_in(const std::string& folder) {
    return folder + "/pairings";
}

// IEEE 802.11's PBKDF2. The sink may have chosen the passphrase. Storing the derived key instead
// keeps the sink's text out of our commands to wpa_supplicant.
std::string derive_psk(const std::string& passphrase, const std::string& ssid) {
    constexpr int kRounds = 4096;
    constexpr size_t kDigestSize = 20;
    constexpr size_t kKeySize = 32;
    std::string key;
    for (const char block : {'\1', '\2'}) {
        std::string input = ssid + std::string(3, '\0') + block;
        std::string sum(kDigestSize, '\0');
        for (int round = 0; round < kRounds; ++round) {
            g_autoptr(GHmac) hmac =
                g_hmac_new(G_CHECKSUM_SHA1, reinterpret_cast<const guchar*>(passphrase.data()),
                           passphrase.size());
            g_hmac_update(hmac, reinterpret_cast<const guchar*>(input.data()), input.size());
            gsize size = kDigestSize;
            input.resize(size);
            g_hmac_get_digest(hmac, reinterpret_cast<guint8*>(input.data()), &size);
            for (size_t i = 0; i < kDigestSize; ++i)
                sum[i] ^= input[i];
        }
        key += sum;
    }
    return to_hex(key.substr(0, kKeySize));
}

}  // namespace

std::optional<Pairing> Pairing::of(const Group& group, const std::string& name) {
    if (!group.persistent || group.ssid.empty() || (group.psk.empty() && group.passphrase.empty()))
        return std::nullopt;
    return Pairing{name, group.owner, group.owner_address, group.ssid,
                   group.psk.empty() ? derive_psk(group.passphrase, group.ssid) : group.psk};
}

Result<Pairings> load_pairings(const std::string& folder) {
    const std::string path = path_in(folder);
    const auto damaged = [&] {
        return fail(path + " is damaged; restore it, or remove it and pair again", EBADMSG);
    };
    const auto file = KeyFile::load(path);
    if (!file && file.error().code == ENOENT)
        return Pairings();
    if (!file)
        return file.error().code == EBADMSG ? damaged() : fail(file.error());
    const int version = parse_number<int>(file->get(kHeader, "version")).value_or(0);
    if (version > kVersion)
        return fail(fmt::format("{} has format {}, and this Castport knows only {}; upgrade, or "
                                "remove the file and pair again",
                                path, version, kVersion),
                    ENOTSUP);
    if (version != kVersion)
        return damaged();

    Pairings pairings;
    for (const std::string& address : file->sections()) {
        if (address == kHeader)
            continue;
        const std::string role = file->get(address, "role");
        const Pairing pairing{
            .name = file->get_bytes(address, "name"),
            .owner = role == "owner",
            .owner_address = parse_mac(file->get(address, "owner")),
            .ssid = file->get_bytes(address, "ssid"),
            .psk = file->get(address, "psk"),
            .group_mhz = parse_number<uint16_t>(file->get(address, "group-mhz")).value_or(0),
        };
        if (parse_mac(address) != address || (!pairing.owner && role != "client") ||
            pairing.owner_address.empty() || pairing.ssid.empty() || !is_psk(pairing.psk))
            return damaged();
        pairings[address] = pairing;
    }
    return pairings;
}

Result<> store_pairing(const std::string& folder, const std::string& address,
                       const std::optional<Pairing>& pairing) {
    g_mkdir_with_parents(folder.c_str(), 0700);
    const Fd lock(open(folder.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
    if (!lock || TEMP_FAILURE_RETRY(flock(lock.get(), LOCK_EX)) < 0)
        return fail_errno("cannot keep pairings in " + folder);
    auto pairings = load_pairings(folder);
    if (!pairings)
        return fail(pairings.error());
    if (pairing)
        (*pairings)[address] = *pairing;
    else
        pairings->erase(address);

    KeyFile file;
    file.set(kHeader, "version", std::to_string(kVersion));
    for (const auto& [sink, kept] : *pairings) {
        file.set_bytes(sink, "name", kept.name);
        file.set(sink, "role", kept.owner ? "owner" : "client");
        file.set(sink, "owner", kept.owner_address);
        file.set_bytes(sink, "ssid", kept.ssid);
        file.set(sink, "psk", kept.psk);
        if (kept.group_mhz > 0)
            file.set(sink, "group-mhz", std::to_string(kept.group_mhz));
    }
    return file.save(path_in(folder));
}

}  // namespace castport::link

// SPDX-License-Identifier: MIT
#include "userspace/lib/link/direct/network_manager.h"

namespace castport::link {

std::unique_ptr<NetworkManager> NetworkManager::of(const std::string& /*interface*/) {
    return nullptr;
}

}  // namespace castport::link

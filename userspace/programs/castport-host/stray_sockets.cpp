// SPDX-License-Identifier: MIT
#include "userspace/programs/castport-host/stray_sockets.h"

#include <fcntl.h>
#include <sys/stat.h>

#include <filesystem>

#include "userspace/lib/base/socket.h"
#include "userspace/lib/base/text.h"
#include "userspace/programs/castport-host/log.h"

namespace castport {

void bind_stray_sockets(int rtsp_socket) {
    const InterfaceBinding binding = InterfaceBinding::of(rtsp_socket);
    const auto ours = Endpoint::local(rtsp_socket);
    const auto sink = Endpoint::peer(rtsp_socket);
    if (binding.index == 0 || !ours || !sink)
        return;
    const auto same_host = [](const Result<Endpoint>& one, const Endpoint& other) {
        return one && one->address.s_addr == other.address.s_addr;
    };
    std::error_code error;
    for (std::filesystem::directory_iterator entry("/proc/self/fd", error), end; entry != end;
         entry.increment(error)) {
        const int number = parse_number<int>(entry->path().filename().native()).value_or(-1);
        if (struct stat status{}; fstat(number, &status) < 0 || !S_ISSOCK(status.st_mode))
            continue;
        // The driver's threads may close the descriptor and reuse its number at any time.
        const Fd socket(fcntl(number, F_DUPFD_CLOEXEC, 0));
        const auto peer = Endpoint::peer(socket.get());
        const bool for_sink =
            peer ? same_host(peer, *sink) : same_host(Endpoint::local(socket.get()), *ours);
        if (!for_sink || InterfaceBinding::of(socket.get()).index != 0)
            continue;
        const auto bound = binding.apply(socket.get());
        kHostLog.debug("binding the driver's socket {} to the link's interface: {}", number,
                       bound ? "done" : bound.error().message);
    }
}

}  // namespace castport

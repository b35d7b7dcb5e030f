// SPDX-License-Identifier: MIT
// castport-scanout: hands a session's host the buffers that a DRM card scans out. That takes
// CAP_SYS_ADMIN, so this is a process of its own, which reads nothing but the host's requests.
#include <fcntl.h>
#include <sys/socket.h>
#include <unistd.h>

#include <cstdio>
#include <cstdlib>

#include "userspace/programs/castport-scanout/card.h"

namespace castport {
namespace {

constexpr int kHost = control::kHostDescriptor;

// The content of a request is never looked at.
bool await_request() {
    char ignored = 0;
    return TEMP_FAILURE_RETRY(recv(kHost, &ignored, sizeof ignored, 0)) > 0;
}

Result<> serve(ScanoutCard card) {
    while (await_request()) {
        auto screen = card.read();
        if (!screen)
            return fail(screen.error());
        for (control::ScanoutPlane& plane : screen->planes) {
            if (auto sent = control::send(kHost, std::move(plane)); !sent)
                return sent;
        }
        if (auto sent = control::send(kHost, control::ScanoutEnd{screen->mode}); !sent)
            return sent;
    }
    return {};
}

}  // namespace
}  // namespace castport

int main(int argc, char** argv) {
    using namespace castport;

    if (argc != 2 || fcntl(kHost, F_GETFD) < 0) {
        std::fputs(
            "castport-scanout: only castport and castportd start this; try `castport cast "
            "--source drm:/dev/dri/card0`\n",
            stderr);
        return EXIT_FAILURE;
    }
    const auto served = ScanoutCard::open(argv[1]).and_then(serve);
    if (served)
        return EXIT_SUCCESS;
    std::ignore = control::send(kHost, Outcome::failure(served.error().message));
    return EXIT_FAILURE;
}

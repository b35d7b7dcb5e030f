// SPDX-License-Identifier: MIT
#include "userspace/lib/port/kernel_port.h"

#include <fcntl.h>
#include <sys/ioctl.h>
#include <unistd.h>

namespace castport {
namespace {

class KernelPort final : public Port {
public:
    explicit KernelPort(Fd node) : node_(std::move(node)) {}

    int control(unsigned long request, void* argument) override {
        return TEMP_FAILURE_RETRY(ioctl(node_.get(), request, argument)) < 0 ? -errno : 0;
    }
    int poll_fd() override { return node_.get(); }

private:
    Fd node_;
};

}  // namespace

Result<Fd> open_control_node(const std::string& path) {
    Fd node(open(path.c_str(), O_RDWR | O_CLOEXEC));
    if (node)
        return node;
    switch (const int cause = errno) {
    case ENOENT:
    case ENODEV:
    case ENXIO:
        return fail("the castport module is not loaded (there is no " + path +
                        "); run 'sudo modprobe castport', or cast with --source test",
                    cause);
    case EACCES:
    case EPERM:
        return fail(
            "no permission to open " + path + "; join the group 'castport' and log in again",
            cause);
    case EBUSY:
        return fail(path + " is in use by another session; end that one first", cause);
    default:
        return fail_errno("cannot open " + path, cause);
    }
}

Result<std::unique_ptr<Port>> adopt_kernel_port(Fd node) {
    std::unique_ptr<Port> port = std::make_unique<KernelPort>(std::move(node));
    const auto info = port->info();
    if (!info)
        return fail(info.error());
    if (info->version < CASTPORT_UAPI_VERSION)
        return fail("the castport module is older than this program; update and reload it", EPROTO);
    return port;
}

Result<std::unique_ptr<Port>> open_kernel_port(const std::string& path) {
    return open_control_node(path).and_then(adopt_kernel_port);
}

}  // namespace castport

// SPDX-License-Identifier: MIT
#include "tests/guest/panel.h"

#include <drm_fourcc.h>
#include <fcntl.h>

namespace castport::test {

static Fd open_virtio() {
    if (run({"modprobe", "virtio_gpu"}).status != 0)
        throw std::runtime_error("cannot load virtio_gpu");
    return Fd(kms_open_driver("virtio_gpu"));
}

std::string Panel::path() {
    const std::unique_ptr<char, decltype(&free)> name(drmGetDeviceNameFromFd2(open_virtio().get()),
                                                      free);
    return name ? name.get() : "";
}

Panel::Panel(int width, int height) : fd_(open_virtio()) {
    drmModeRes* resources = drmModeGetResources(fd_.get());
    if (resources == nullptr)
        throw std::runtime_error("there is no virtio card");
    card_ = {.fd = fd_.get(), .connector = resources->connectors[0], .crtc = resources->crtcs[0]};
    drmModeFreeResources(resources);
    if (kms_find_mode(&card_, width, height, 0, &mode_) != 0 ||
        kms_create_dumb(&card_, width, height, &buffer) != 0)
        throw std::runtime_error("the virtio card lacks the mode");
}

bool Panel::set(bool on) {
    return drmModeSetCrtc(card_.fd, card_.crtc, on ? buffer.fb : 0, 0, 0,
                          on ? &card_.connector : nullptr, on ? 1 : 0, on ? &mode_ : nullptr) == 0;
}

kms_buffer Panel::export_to(const Card& other, uint32_t height) const {
    kms_buffer imported = buffer;
    imported.height = height;
    int exported = -1;
    drmPrimeHandleToFD(card_.fd, buffer.handle, DRM_CLOEXEC, &exported);
    const Fd dma_buf(exported);
    EXPECT_EQ(drmPrimeFDToHandle(other.get()->fd, exported, &imported.handle), 0);
    const std::array<uint32_t, 4> handles{imported.handle};
    const std::array<uint32_t, 4> strides{imported.stride};
    const std::array<uint32_t, 4> offsets{};
    EXPECT_EQ(drmModeAddFB2(other.get()->fd, imported.width, height, DRM_FORMAT_XRGB8888,
                            handles.data(), strides.data(), offsets.data(), &imported.fb, 0),
              0);
    return imported;
}

}  // namespace castport::test

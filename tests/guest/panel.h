// SPDX-License-Identifier: MIT
#pragma once

#include "tests/guest/fixture.h"

namespace castport::test {

// A virtio card, which stands for a laptop's display or a box's HDMI output. virtio_gpu stays
// loaded, because it warns if it is unloaded before QEMU confirms that its buffers are freed. The
// tests that use this class must therefore run last in the guest.
class Panel {
public:
    explicit Panel(int width = 640, int height = 480);
    Panel(const Panel&) = delete;
    Panel& operator=(const Panel&) = delete;
    ~Panel() { kms_destroy_buffer(&card_, &buffer); }

    // Loads the driver, and returns the card's device node.
    static std::string path();

    const kms& card() const { return card_; }
    bool set(bool on);
    // Imports the top `height` rows of the panel's buffer as a framebuffer of the other card.
    kms_buffer export_to(const Card& other, uint32_t height) const;

    kms_buffer buffer{};

private:
    Fd fd_;
    kms card_{};
    drmModeModeInfo mode_{};
};

}  // namespace castport::test

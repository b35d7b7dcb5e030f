// SPDX-License-Identifier: MIT
#pragma once

#include <vector>

#include "tests/guest/fixture.h"

namespace castport::test {

// A compositor that draws on another GPU, into write-combined buffers with padded rows. Like
// Mutter, it imports the buffer again for each frame and drops the import after the next flip.
// Every method throws on failure.
class GpuClient {
public:
    // The buffers have the preferred mode's size, and a different pattern each.
    GpuClient(const Card& card, int buffers);
    GpuClient(const GpuClient&) = delete;
    GpuClient& operator=(const GpuClient&) = delete;
    ~GpuClient();

    // Flips to the next buffer.
    void show_next(uint32_t rotation = DRM_MODE_ROTATE_0);
    void show_next_and_await_cpu_read();
    const kms_buffer& shown() const { return buffers_.at((frames_ - 1) % buffers_.size()); }
    const std::vector<kms_buffer>& buffers() const { return buffers_; }

    // How often other processes have mapped and read the buffers, as counted by the exporting
    // driver.
    int reader_mappings() const;
    int cpu_reads() const;

private:
    const Card& card_;
    std::vector<kms_buffer> buffers_;  // without handle or framebuffer
    size_t frames_ = 0;
    uint32_t framebuffer_ = 0;
    int mappings_before_ = 0;
    int cpu_reads_before_ = 0;
};

}  // namespace castport::test

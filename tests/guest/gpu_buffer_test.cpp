// SPDX-License-Identifier: MIT
// Frames in write-combined buffers of another device, converted by the processor.
#include <algorithm>

#include "tests/guest/gpu_client.h"

namespace castport::test {
namespace {

class GpuBuffer : public GuestTest {
protected:
    Card card_;
};

TEST_F(GpuBuffer, IsMappedOnlyOnceEvenIfItIsImportedForEveryFrame) {
    connect();
    GpuClient client(card_, 3);
    for (int frame = 0; frame < 100; ++frame)
        client.show_next_and_await_cpu_read();
    await_on_wire(image_of(client.shown()));
    EXPECT_GE(client.cpu_reads(), 100);
    EXPECT_EQ(client.reader_mappings(), 3);
    disconnect();
}

TEST_F(GpuBuffer, CanBeRotated) {
    connect();
    GpuClient client(card_, 1);
    client.show_next(DRM_MODE_ROTATE_180);
    Image rotated = image_of(client.shown());
    std::ranges::reverse(rotated.data);
    for (size_t i = 0; i < rotated.data.size(); i += 3)
        std::swap(rotated.data[i], rotated.data[i + 2]);
    await_on_wire(rotated);
}

}  // namespace
}  // namespace castport::test

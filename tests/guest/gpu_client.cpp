// SPDX-License-Identifier: MIT
#include "tests/guest/gpu_client.h"

#include <drm_fourcc.h>
#include <fcntl.h>
#include <sys/ioctl.h>
#include <sys/mman.h>

#include <array>
#include <system_error>
#include <utility>

#include "tests/kernel/modules/castport_test_gpu.h"
#include "tests/support/eventually.h"

namespace castport::test {
namespace {

void require(bool succeeded, const char* what) {
    if (!succeeded)
        throw std::system_error(errno, std::generic_category(), what);
}

int exporter_count(const std::string& name) {
    return std::stoi(read_file("/sys/module/castport_test_gpu/parameters/" + name, 16).value());
}

kms_buffer write_combined_buffer(const Fd& gpu, uint32_t width, uint32_t height) {
    // Rows then start at every alignment that a pixel can have.
    kms_buffer buffer{.width = width, .height = height, .stride = 4 * (width + 17)};
    buffer.size = size_t{buffer.stride} * height;
    buffer.dmabuf = ioctl(gpu.get(), CASTPORT_TEST_GPU_ALLOCATE, buffer.size);
    require(buffer.dmabuf >= 0, "allocating a write-combined buffer");
    void* pixels = mmap(nullptr, buffer.size, PROT_READ | PROT_WRITE, MAP_SHARED, buffer.dmabuf, 0);
    require(pixels != MAP_FAILED, "mapping a write-combined buffer");
    buffer.pixels = static_cast<uint8_t*>(pixels);
    return buffer;
}

}  // namespace

GpuClient::GpuClient(const Card& card, int buffers) : card_(card) {
    if (const Finished loaded = run({"modprobe", "castport_test_gpu"}); loaded.status != 0)
        throw std::runtime_error(loaded.err);
    const Fd gpu(open(CASTPORT_TEST_GPU_NODE, O_RDWR | O_CLOEXEC));
    require(static_cast<bool>(gpu), "opening " CASTPORT_TEST_GPU_NODE);
    const drmModeModeInfo mode = card.preferred_mode();
    for (int i = 0; i < buffers; ++i)
        draw_pattern(
            buffers_.emplace_back(write_combined_buffer(gpu, mode.hdisplay, mode.vdisplay)), i);
    mappings_before_ = exporter_count("mappings");
    cpu_reads_before_ = exporter_count("cpu_reads");
}

GpuClient::~GpuClient() {
    if (framebuffer_ != 0)
        drmModeRmFB(card_.get()->fd, framebuffer_);
    for (kms_buffer& buffer : buffers_)
        kms_destroy_buffer(card_.get(), &buffer);
}

void GpuClient::show_next(uint32_t rotation) {
    const int fd = card_.get()->fd;
    kms_buffer import = buffers_.at(frames_ % buffers_.size());
    std::array<uint32_t, 4> handles{}, strides{import.stride}, offsets{};
    require(drmPrimeFDToHandle(fd, import.dmabuf, handles.data()) == 0, "importing a buffer");
    require(drmModeAddFB2(fd, import.width, import.height, DRM_FORMAT_XRGB8888, handles.data(),
                          strides.data(), offsets.data(), &import.fb, 0) == 0,
            "adding a framebuffer");
    drmCloseBufferHandle(fd, handles[0]);

    const drmModeModeInfo mode = frames_ == 0 ? card_.preferred_mode() : drmModeModeInfo{};
    card_.commit({.buffer = &import, .mode = frames_ == 0 ? &mode : nullptr, .rotation = rotation});
    ++frames_;
    if (const uint32_t previous = std::exchange(framebuffer_, import.fb); previous != 0)
        drmModeRmFB(fd, previous);
}

void GpuClient::show_next_and_await_cpu_read() {
    const int before = cpu_reads();
    show_next();
    if (!eventually([&] { return cpu_reads() > before; }))
        throw std::runtime_error("nobody reads frame " + std::to_string(frames_));
}

int GpuClient::reader_mappings() const {
    return exporter_count("mappings") - mappings_before_;
}

int GpuClient::cpu_reads() const {
    return exporter_count("cpu_reads") - cpu_reads_before_;
}

}  // namespace castport::test

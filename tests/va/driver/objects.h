// SPDX-License-Identifier: MIT
#pragma once

#include <va/va.h>
#include <va/va_drmcommon.h>
#include <va/va_vpp.h>

#include <array>
#include <cstdint>
#include <cstring>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

// softva, a VA-API driver without hardware. It checks its callers as strictly as it can, and logs
// every refusal to standard error.
namespace softva {

// The driver throws this, and the entry point catches it and returns the status.
struct Refusal {
    VAStatus status;
    const char* broken_rule;  // null where the caller is not at fault
};

inline void require(bool condition, const char* rule,
                    VAStatus status = VA_STATUS_ERROR_INVALID_PARAMETER) {
    if (!condition)
        throw Refusal{status, rule};
}

// Fails without blaming the caller, for limits that a caller can discover only by trying.
inline void offer(bool condition, VAStatus status) {
    require(condition, nullptr, status);
}

// A test sets an option by creating a file of that name in the folder $SOFTVA_OPTIONS. Some of the
// files contain a number.
std::optional<uint32_t> option(const char* name);
void log_line(const std::string& line);

constexpr uint32_t kMacroblock = 16;

constexpr uint32_t macroblocks(uint32_t pixels) {
    return (pixels + kMacroblock - 1) / kMacroblock;
}

// NV12, I420 or BGRX, padded to whole macroblocks.
struct Layout {
    Layout(uint32_t format, uint32_t columns, uint32_t rows);

    uint32_t fourcc;
    uint32_t width;
    uint32_t height;
    uint32_t planes;
    std::array<uint32_t, 3> pitches{};
    std::array<uint32_t, 3> offsets{};
    uint32_t size;
};

void copy_pixels(const Layout& from, const uint8_t* source, const Layout& to, uint8_t* target);

// A picture in one dma-buf, from either of libva's two descriptions.
struct DmaBufPicture {
    explicit DmaBufPicture(const VASurfaceAttribExternalBuffers& external);
    explicit DmaBufPicture(const VADRMPRIMESurfaceDescriptor& prime);

    uint32_t fourcc;
    int fd;
    uint32_t planes = 0;
    std::array<uint32_t, 3> pitches{};
    std::array<uint32_t, 3> offsets{};
};

class Surface {
public:
    explicit Surface(const Layout& own);
    // Reads the dma-buf in place, whenever it is used.
    Surface(const Layout& shape, const DmaBufPicture& picture);
    Surface(const Surface&) = delete;
    Surface& operator=(const Surface&) = delete;
    ~Surface();

    const Layout& layout() const { return layout_; }
    // Like real hardware, this only queues the work. The source is read when a caller waits for the
    // pixels.
    void convert_from(std::shared_ptr<Surface> source, const VAProcPipelineParameterBuffer& how);
    bool busy() const { return source_ != nullptr; }
    uint8_t* pixels();

private:
    struct Colours {
        bool bt709 = false;
        bool full_range = false;
    };
    void finish();
    void convert_rgb(const Surface& source, Colours to);
    void convert_yuv(const Surface& source, Colours colours);

    Layout layout_;
    std::vector<uint8_t> own_;
    std::span<uint8_t> mapping_;
    uint8_t* pixels_;

    std::shared_ptr<Surface> source_;
    Colours from_;
    Colours to_;
    VARectangle target_{};
};

struct Buffer {
    VABufferType type;
    std::vector<uint8_t> data;
    VACodedBufferSegment segment{};

    template <typename T>
    T as(size_t offset = 0) const {
        require(data.size() >= offset + sizeof(T), "a buffer is too small for its type");
        T value;
        std::memcpy(&value, data.data() + offset, sizeof value);
        return value;
    }
};

}  // namespace softva

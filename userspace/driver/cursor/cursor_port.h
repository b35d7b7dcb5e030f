// SPDX-License-Identifier: MIT
#pragma once

#include "userspace/driver/cursor/plane_reader.h"
#include "userspace/driver/cursor/sender.h"
#include "wfd/mode.h"

namespace castport::driver {

// The port as the encoder sees it when the sink has a hardware cursor. It takes the cursor plane
// out of each frame and sends it to the sink. A frame in which nothing else has changed is reported
// as dropped, and never reaches the encoder. A cursor that the sink cannot show stays in the frame,
// and the sink's own is hidden.
class CursorPort final : public Port {
public:
    // `socket` is a UDP socket. Packets go to the sink's address, at the port of `capability`.
    CursorPort(Port& port, const wfd::cursor::Capability& capability, Fd socket,
               const Endpoint& sink);

    int control(unsigned long request, void* argument) override;

    // Call this before each encoder starts, while nothing acquires frames.
    void restart(const wfd::Mode& mode);
    // Call this when the sink has lost packets.
    void repair() { sender_.repeat(); }
    // Whether the sink allows a pointer as large as the cursor plane.
    bool takes_any_size() const;

private:
    // A frame without its buffers and its damage.
    struct Scene {
        explicit Scene(const AcquiredPlanes& frame);
        bool operator==(const Scene& other) const;

        std::array<uint32_t, 3> screen;  // the width, the height and the scaling
        std::vector<castport_plane> planes;
        castport_color color;
    };

    int acquire_for_encoder(castport_acquire_planes& request);
    void extract_cursor(AcquiredPlanes& frame);
    // Fails with the reason if the sink cannot draw this frame's cursor.
    Result<> send_cursor(const AcquiredPlanes& frame);
    void show(const CursorImage& image, wfd::cursor::Position position);

    Port& port_;
    const wfd::cursor::Capability capability_;
    CursorSender sender_;
    CursorPlaneReader reader_;
    wfd::Mode mode_;

    std::optional<Scene> encoded_;   // the last frame that went to the encoder
    std::string reason_in_picture_;  // empty unless the last frame kept its cursor
    // The previous frame's cursor, if it was read: the plane at position 0, and its pixels.
    std::optional<castport_plane> read_plane_;
    castport_color read_color_{};
    TrimmedCursor trimmed_;
    std::optional<CursorImage> sent_;  // the sink's shape, if we know it
};

}  // namespace castport::driver

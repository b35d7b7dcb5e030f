// SPDX-License-Identifier: MIT
#pragma once

#include <string>
#include <vector>

#include "userspace/lib/session/control.h"
#include "userspace/programs/castport-scanout/properties.h"

namespace castport {

// A DRM card that another program drives. It never stays DRM master, and changes nothing.
class ScanoutCard {
public:
    struct Screen {
        castport_mode mode{};
        std::vector<control::ScanoutPlane> planes;  // lowest first
    };

    static Result<ScanoutCard> open(const std::string& path);

    // What the first active HDMI output shows, or else the first active output of any kind.
    Result<Screen> read();

private:
    explicit ScanoutCard(Fd card) : card_(std::move(card)) {}

    Result<Screen> read_once();
    Result<DrmPtr<drmModeCrtc>> find_crtc();
    Result<control::ScanoutPlane> read_plane(const Properties& properties) const;
    Properties properties_of(uint32_t object) { return {card_.get(), object, definitions_}; }

    Fd card_;
    Properties::Definitions definitions_;
};

}  // namespace castport

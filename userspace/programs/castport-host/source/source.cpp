// SPDX-License-Identifier: MIT
#include "userspace/programs/castport-host/source/source.h"

#include "userspace/programs/castport-host/source/film.h"
#include "userspace/programs/castport-host/source/mirror.h"
#include "userspace/programs/castport-host/source/pattern.h"
#include "userspace/programs/castport-host/source/piped_video.h"

namespace castport {

Source::Screen Source::Screen::of(Plane only_plane) {
    const castport_layout& layout = only_plane.buffer->layout();
    return {.mode = {static_cast<uint16_t>(layout.width), static_cast<uint16_t>(layout.height)},
            .planes = {std::move(only_plane)}};
}

Result<std::unique_ptr<Source>> open_source(const std::string& name, SourceOptions options) {
    if (name == "test")
        return make_pattern(Motion::Moving);
    if (name == "test:still")
        return make_pattern(Motion::Still);
    const std::string argument = name.substr(name.find(':') + 1);
    if (name.starts_with("file:") && !argument.empty())
        return open_film(argument, options);
    if (name.starts_with("drm:") && options.scanout)
        return open_mirror(argument, std::move(options));
    if (name.starts_with("gst:") && !argument.empty())
        return open_piped_video(argument, options.cancel_fd);
    return fail("'" + name +
                    "' is not a source; choose kms, test, test:still, file:PATH, drm:CARD or "
                    "gst:DESCRIPTION",
                EINVAL);
}

}  // namespace castport

// SPDX-License-Identifier: MIT
#pragma once

#include <gst/gst.h>

#include <memory>
#include <vector>

#include "gst-plugins/frame/meta.h"
#include "gst-plugins/frame/planes_meta.h"
#include "userspace/lib/base/result.h"
#include "userspace/lib/pixels/scene.h"

namespace castport {

// A frame as the compositor takes it. It keeps the buffer, and its mappings for reading.
class MappedScene {
public:
    // For a buffer with the planes meta.
    static Result<std::shared_ptr<MappedScene>> of_planes(GstBuffer* buffer, Size screen,
                                                          Scaling scaling);
    // For an ordinary BGRx buffer, which becomes a scene with one plane.
    static Result<std::shared_ptr<MappedScene>> of_bgrx(GstBuffer* buffer, Size size, size_t offset,
                                                        int stride, const FrameInfo& info);

    explicit MappedScene(GstBuffer* buffer) : buffer_(gst_buffer_ref(buffer)) {}
    MappedScene(const MappedScene&) = delete;
    MappedScene& operator=(const MappedScene&) = delete;
    ~MappedScene();

    const Scene& scene() const { return scene_; }

private:
    // Maps `count` memories as one. A count of -1 means all.
    Result<GstMapInfo> map(guint first, gint count);

    GstBuffer* buffer_;
    std::vector<GstMapInfo> maps_;
    Scene scene_;
};

}  // namespace castport

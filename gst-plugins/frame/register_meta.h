// SPDX-License-Identifier: MIT
#pragma once

#include <gst/gst.h>

#include <array>
#include <string>

namespace castport {

// Registers a meta and its API, unless another shared object has done so. The registry's lock makes
// other callers wait. `tag` may be null.
inline const GstMetaInfo* register_meta(const char* name, const char* tag, size_t size,
                                        GstMetaInitFunction init, GstMetaFreeFunction free,
                                        GstMetaTransformFunction transform) {
    const std::string api = std::string(name) + "API";
    GstRegistry* registry = gst_registry_get();
    GST_OBJECT_LOCK(registry);
    const GstMetaInfo* info = gst_meta_get_info(name);
    if (info == nullptr) {
        std::array<const gchar*, 2> tags{tag, nullptr};
        info = gst_meta_register(gst_meta_api_type_register(api.c_str(), tags.data()), name, size,
                                 init, free, transform);
    }
    GST_OBJECT_UNLOCK(registry);
    return info;
}

}  // namespace castport

// SPDX-License-Identifier: MIT
#include "userspace/programs/castport-scanout/properties.h"

#include <span>

namespace castport {

Properties::Properties(int card, uint32_t object, Definitions& definitions) {
    const DrmPtr<drmModeObjectProperties> list(
        drmModeObjectGetProperties(card, object, DRM_MODE_OBJECT_ANY), drmModeFreeObjectProperties);
    for (uint32_t i = 0; list && i < list->count_props; ++i) {
        auto& definition =
            definitions.try_emplace(list->props[i], nullptr, drmModeFreeProperty).first->second;
        if (!definition)
            definition.reset(drmModeGetProperty(card, list->props[i]));
        if (definition)
            values_[definition->name] = {definition.get(), list->prop_values[i]};
    }
}

std::optional<uint64_t> Properties::number(std::string_view name) const {
    const auto found = values_.find(name);
    return found != values_.end() ? std::optional(found->second.second) : std::nullopt;
}

std::string_view Properties::text(std::string_view name) const {
    const auto found = values_.find(name);
    if (found == values_.end())
        return {};
    const auto [definition, value] = found->second;
    for (const drm_mode_property_enum& entry :
         std::span(definition->enums, definition->count_enums)) {
        if (entry.value == value)
            return entry.name;
    }
    return {};
}

}  // namespace castport

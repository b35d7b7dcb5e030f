// SPDX-License-Identifier: MIT
#pragma once

#include <xf86drmMode.h>

#include <map>
#include <memory>
#include <optional>
#include <string>

namespace castport {

// Owns what a drmModeGet function returns.
template <typename T>
using DrmPtr = std::unique_ptr<T, void (*)(T*)>;

// The values of one KMS object's properties.
class Properties {
public:
    // A card's properties by id. Their names never change.
    using Definitions = std::map<uint32_t, DrmPtr<drmModePropertyRes>>;

    Properties(int card, uint32_t object, Definitions& definitions);

    std::optional<uint64_t> number(std::string_view name) const;
    // The name of an enum's value, or an empty string if there is no such property.
    std::string_view text(std::string_view name) const;

private:
    std::map<std::string_view, std::pair<const drmModePropertyRes*, uint64_t>> values_;
};

}  // namespace castport

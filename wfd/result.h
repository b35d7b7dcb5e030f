// SPDX-License-Identifier: MIT
#pragma once

#include <string>
#include <tl/expected.hpp>

namespace wfd {

// A value, or one line of plain ASCII that says what was wrong.
template <typename T = void>
using Result = tl::expected<T, std::string>;

inline tl::unexpected<std::string> fail(std::string message) {
    return tl::unexpected(std::move(message));
}

}  // namespace wfd

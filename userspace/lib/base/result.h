// SPDX-License-Identifier: MIT
#pragma once

#include <cerrno>
#include <string>
#include <string_view>
#include <system_error>
#include <tuple>

// Ignoring a Result is a mistake. An alias cannot carry the attribute, so it goes on the class.
namespace tl {
template <class T, class E>
class [[nodiscard]] expected;
}  // namespace tl

#include <tl/expected.hpp>

namespace castport {

// An expected failure. The message is one line that names the cause and, where known, the remedy.
struct Error {
    std::string message;
    int code = 0;  // a positive errno, where one applies

    bool operator==(const Error&) const = default;
};

template <typename T = void>
using Result = tl::expected<T, Error>;

inline tl::unexpected<Error> fail(std::string message, int code = 0) {
    return tl::unexpected(Error{std::move(message), code});
}

inline tl::unexpected<Error> fail(Error error) {
    return tl::unexpected(std::move(error));
}

// "<what>: <the errno's text>"
inline tl::unexpected<Error> fail_errno(std::string_view what, int code = errno) {
    return fail(std::string(what) + ": " + std::generic_category().message(code), code);
}

}  // namespace castport

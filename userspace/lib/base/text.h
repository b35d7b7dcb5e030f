// SPDX-License-Identifier: MIT
#pragma once

#include <charconv>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

// Splitting and parsing ASCII text, whatever the locale.
namespace castport {

std::string_view trim(std::string_view text);
// Cuts at any of `separators`. The pieces are trimmed, and empty ones are left out.
std::vector<std::string_view> split(std::string_view text, std::string_view separators);
bool equals_ignoring_case(std::string_view a, std::string_view b);
bool contains_ignoring_case(std::string_view text, std::string_view part);
// The start of a peer's text, in quotes and as printable ASCII, for use in a message.
std::string excerpt(std::string_view text);

// Nothing unless all of `text` is a number that fits.
template <typename T>
std::optional<T> parse_number(std::string_view text, int base = 10) {
    T value{};
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value, base);
    if (error != std::errc() || end != text.data() + text.size())
        return std::nullopt;
    return value;
}

// Two digits a byte. White space is skipped.
std::optional<std::vector<uint8_t>> parse_hex(std::string_view text);
std::string to_hex(std::span<const uint8_t> bytes);

}  // namespace castport

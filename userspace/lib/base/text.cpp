// SPDX-License-Identifier: MIT
#include "userspace/lib/base/text.h"

#include <algorithm>

namespace castport {
namespace {

constexpr std::string_view kSpace = " \t\r\n";

char lower(char c) {
    return c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
}

bool same_letter(char a, char b) {
    return lower(a) == lower(b);
}

}  // namespace

std::string_view trim(std::string_view text) {
    const size_t first = text.find_first_not_of(kSpace);
    if (first == std::string_view::npos)
        return {};
    return text.substr(first, text.find_last_not_of(kSpace) - first + 1);
}

std::vector<std::string_view> split(std::string_view text, std::string_view separators) {
    std::vector<std::string_view> pieces;
    while (!text.empty()) {
        const size_t end = std::min(text.find_first_of(separators), text.size());
        if (const auto piece = trim(text.substr(0, end)); !piece.empty())
            pieces.push_back(piece);
        text.remove_prefix(std::min(end + 1, text.size()));
    }
    return pieces;
}

bool equals_ignoring_case(std::string_view a, std::string_view b) {
    return std::equal(a.begin(), a.end(), b.begin(), b.end(), same_letter);
}

bool contains_ignoring_case(std::string_view text, std::string_view part) {
    return std::search(text.begin(), text.end(), part.begin(), part.end(), same_letter) !=
           text.end();
}

std::string excerpt(std::string_view text) {
    constexpr size_t kLength = 48;
    std::string shown = "'";
    for (const char c : text.substr(0, kLength))
        shown += c >= ' ' && c <= '~' ? c : '?';
    return shown + (text.size() > kLength ? "...'" : "'");
}

std::optional<std::vector<uint8_t>> parse_hex(std::string_view text) {
    std::vector<uint8_t> bytes;
    for (const auto word : split(text, kSpace)) {
        if (word.size() % 2 != 0)
            return std::nullopt;
        for (size_t at = 0; at < word.size(); at += 2) {
            const auto byte = parse_number<uint8_t>(word.substr(at, 2), 16);
            if (!byte)
                return std::nullopt;
            bytes.push_back(*byte);
        }
    }
    return bytes;
}

std::string to_hex(std::span<const uint8_t> bytes) {
    constexpr std::string_view kDigits = "0123456789abcdef";
    std::string text;
    for (const uint8_t byte : bytes) {
        text += kDigits[byte >> 4];
        text += kDigits[byte & 0xf];
    }
    return text;
}

}  // namespace castport

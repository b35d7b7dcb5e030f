// SPDX-License-Identifier: MIT
#include "wfd/rtsp.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "userspace/lib/base/text.h"

namespace castport::wfd::rtsp {
namespace {

std::string_view reason_phrase(int status) {
    switch (status) {
    case kOk:
        return "OK";
    case kSeeOther:
        return "See Other";
    case kBadRequest:
        return "Bad Request";
    case kMethodNotAllowed:
        return "Method Not Allowed";
    case kUnsupportedFormat:
        return "Unsupported Media Type";
    case kWrongState:
        return "Method Not Valid in This State";
    case kUnsupportedTransport:
        return "Unsupported Transport";
    default:
        return "Error";
    }
}

bool is_binary(char c) {
    return static_cast<unsigned char>(c) < ' ' && c != '\t' && c != '\r';
}

bool names_protocol(std::string_view word, std::string_view protocol) {
    return equals_ignoring_case(word.substr(0, protocol.size()), protocol);
}

}  // namespace

std::optional<std::string_view> Message::header(std::string_view name) const {
    for (const auto& header : headers) {
        if (equals_ignoring_case(header.name, name))
            return header.value;
    }
    return std::nullopt;
}

std::string Message::serialize() const {
    std::string text = is_request()
                           ? fmt::format("{} {} RTSP/1.0\r\n", method, uri)
                           : fmt::format("RTSP/1.0 {} {}\r\n", status, reason_phrase(status));
    for (const auto& header : headers)
        text += fmt::format("{}: {}\r\n", header.name, header.value);
    if (!body.empty())
        text += fmt::format("Content-Type: text/parameters\r\nContent-Length: {}\r\n", body.size());
    return text + "\r\n" + body;
}

void Parser::feed(std::string_view bytes) {
    if (!failure_.empty())
        return;
    buffer_.erase(0, std::exchange(consumed_, 0));
    buffer_ += bytes;
}

Result<std::optional<Message>> Parser::next() {
    while (failure_.empty() && part_ != Part::Body) {
        const auto read = read_line();
        if (!read)
            failure_ = read.error().message;
        else if (!*read)
            return std::nullopt;
    }
    if (!failure_.empty())
        return fail(failure_);
    if (buffer_.size() - consumed_ < body_bytes_)
        return std::nullopt;
    message_.body = consume(std::exchange(body_bytes_, 0));
    part_ = Part::StartLine;
    header_lines_ = 0;
    return std::exchange(message_, {});
}

std::string_view Parser::consume(size_t count) {
    const auto bytes = std::string_view(buffer_).substr(consumed_, count);
    consumed_ += count;
    raw_ += bytes;
    return bytes;
}

// False if the line is not complete yet.
Result<bool> Parser::read_line() {
    if (part_ == Part::StartLine) {
        // Some peers add a line end or a NUL after the body and do not count it in Content-Length.
        constexpr std::string_view kFiller("\r\n\0", 3);
        consumed_ = std::min(buffer_.find_first_not_of(kFiller, consumed_), buffer_.size());
        raw_.clear();
    }
    const auto rest = std::string_view(buffer_).substr(consumed_);
    const size_t end = rest.find('\n');
    const auto line = rest.substr(0, end);
    // These checks run before the line is complete, because binary data may never contain a line
    // end.
    if (std::any_of(line.begin(), line.end(), is_binary))
        return fail("binary data instead of RTSP");
    if (line.size() > kMaxLineBytes)
        return fail(fmt::format("a line of more than {} bytes", kMaxLineBytes));
    if (end == std::string_view::npos)
        return false;
    consume(end + 1);
    const auto read =
        part_ == Part::StartLine ? read_start_line(trim(line)) : read_header(trim(line));
    if (!read)
        return fail(read.error());
    return true;
}

Result<> Parser::read_start_line(std::string_view line) {
    const auto words = split(line, " \t");
    if (words.empty())
        return {};
    part_ = Part::Headers;
    if (words.size() >= 2 && names_protocol(words[0], "RTSP/1.")) {
        message_.status = parse_number<int>(words[1]).value_or(0);
        if (message_.status >= 100 && message_.status <= 999)
            return {};
    } else if (words.size() == 3 && names_protocol(words[2], "RTSP/1.")) {
        message_.method = words[0];
        message_.uri = words[1];
        return {};
    }
    if (names_protocol(words.front(), "HTTP/") || names_protocol(words.back(), "HTTP/"))
        return fail("HTTP instead of RTSP");
    return fail(excerpt(line) + " instead of RTSP");
}

Result<> Parser::read_header(std::string_view line) {
    if (line.empty()) {
        part_ = Part::Body;
        return {};
    }
    if (++header_lines_ > kMaxHeaders)
        return fail(fmt::format("more than {} headers", kMaxHeaders));
    const size_t colon = line.find(':');
    if (colon == std::string_view::npos)
        return {};
    const auto name = trim(line.substr(0, colon));
    const auto value = trim(line.substr(colon + 1));
    if (equals_ignoring_case(name, "Content-Length")) {
        const auto length = parse_number<size_t>(value);
        if (!length)
            return fail("the malformed Content-Length " + excerpt(value));
        if (*length > kMaxBodyBytes)
            return fail(fmt::format("a body of {} bytes; the limit is {}", *length, kMaxBodyBytes));
        body_bytes_ = *length;
    } else if (!equals_ignoring_case(name, "Content-Type")) {
        message_.headers.push_back({std::string(name), std::string(value)});
    }
    return {};
}

std::string PortPair::to_string() const {
    return rtcp != 0 ? fmt::format("{}-{}", rtp, rtcp) : std::to_string(rtp);
}

std::optional<PortPair> transport_ports(std::string_view transport, std::string_view field) {
    for (const auto part : split(transport, ";,")) {
        const auto words = split(part, "=-");
        if (words.size() < 2 || !equals_ignoring_case(words[0], field))
            continue;
        PortPair ports{parse_number<uint16_t>(words[1]).value_or(0)};
        if (words.size() > 2)
            ports.rtcp = parse_number<uint16_t>(words[2]).value_or(0);
        if (ports.rtcp == ports.rtp)
            ports.rtcp = 0;
        if (ports.rtp != 0)
            return ports;
    }
    return std::nullopt;
}

}  // namespace castport::wfd::rtsp

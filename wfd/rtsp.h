// SPDX-License-Identifier: MIT
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "userspace/lib/base/result.h"

// RTSP/1.0 messages and their framing. The parser is lenient, and the writer uses the canonical
// form.
namespace castport::wfd::rtsp {

constexpr size_t kMaxLineBytes = 4096;  // the start line, or one header
constexpr size_t kMaxHeaders = 64;
constexpr size_t kMaxBodyBytes = 256 * 1024;  // the largest EDID takes 64 KiB

enum Status : int {
    kOk = 200,
    kSeeOther = 303,  // Wi-Fi Display's refusal of parameters
    kBadRequest = 400,
    kMethodNotAllowed = 405,
    kUnsupportedFormat = 415,
    kWrongState = 455,
    kUnsupportedTransport = 461,
};

struct Header {
    std::string name;
    std::string value;
};

struct Message {
    std::string method;  // empty in a reply
    std::string uri;
    int status = 0;  // 0 in a request
    std::vector<Header> headers;
    std::string body;

    bool is_request() const { return status == 0; }
    // Names match in any letter case.
    std::optional<std::string_view> header(std::string_view name) const;
    // Adds Content-Type and Content-Length for a body, so `headers` should hold neither.
    std::string serialize() const;
};

// Splits a byte stream into messages, wherever the reads begin and end.
class Parser {
public:
    void feed(std::string_view bytes);
    // Returns the next complete message, or nothing if more bytes are needed. After a failure,
    // every later call fails too.
    Result<std::optional<Message>> next();
    // The message that next() last returned, as it arrived.
    const std::string& raw() const { return raw_; }

private:
    enum class Part { StartLine, Headers, Body };
    Result<bool> read_line();
    Result<> read_start_line(std::string_view line);
    Result<> read_header(std::string_view line);
    std::string_view consume(size_t count);

    std::string buffer_;
    size_t consumed_ = 0;
    Part part_ = Part::StartLine;
    Message message_;
    size_t header_lines_ = 0;
    size_t body_bytes_ = 0;
    std::string raw_;
    std::string failure_;
};

// The ports in a Transport header's client_port or server_port field.
struct PortPair {
    uint16_t rtp = 0;
    uint16_t rtcp = 0;  // 0: none

    // "5004" or "5004-5005"
    std::string to_string() const;
    bool operator==(const PortPair&) const = default;
};
std::optional<PortPair> transport_ports(std::string_view transport, std::string_view field);

}  // namespace castport::wfd::rtsp

// SPDX-License-Identifier: MIT
#include "userspace/programs/castport-sink/offer.h"

#include "userspace/lib/base/fd.h"
#include "userspace/lib/base/text.h"
#include "userspace/lib/base/text_file.h"
#include "wfd/sink_session.h"

namespace castport::sink {
namespace {

std::string_view body_of(std::string_view reply) {
    reply = trim(reply);
    if (!reply.starts_with("RTSP/"))
        return reply;
    const size_t blank_line = std::min(reply.find("\n\n"), reply.find("\n\r\n"));
    return reply.substr(std::min(blank_line, reply.size()));
}

Result<wfd::Parameters> load_m3(const std::string& path) {
    const auto text = read_text_file(path, wfd::rtsp::kMaxBodyBytes);
    if (!text)
        return fail(text.error());
    auto parameters = wfd::Parameters::parse(body_of(*text));
    if (!parameters)
        return fail(path + " is not a reply to M3: " + parameters.error().message);
    if (parameters->lines().empty())
        return fail(path + " is not a reply to M3: it has no parameters");
    return std::move(*parameters);
}

Result<wfd::DisplayEdid> load_edid(const std::string& path) {
    if (path == "none")
        return wfd::DisplayEdid{};
    const auto content = read_file(path, wfd::rtsp::kMaxBodyBytes / 2);
    if (!content)
        return fail(content.error());
    // A file that is not hexadecimal text is taken as a binary EDID.
    std::string storage;
    const std::string_view text = decode_text(*content, storage).value_or(*content);
    auto bytes = parse_hex(text).value_or(std::vector<uint8_t>(content->begin(), content->end()));
    if (bytes.empty())
        return fail(path + " is empty; use --edid none to offer no EDID");
    return wfd::DisplayEdid{true, std::move(bytes)};
}

}  // namespace

std::optional<wfd::cursor::Capability> offered_cursor(const wfd::Parameters& offer) {
    return wfd::cursor::Capability::parse(offer.get(wfd::cursor::kCapability).value_or(""));
}

Result<wfd::Parameters> load_offer(const OfferOptions& options) {
    if (options.name && options.name->find_first_of("\r\n") != std::string::npos)
        return fail("the name must be one line");
    Result<wfd::Parameters> offer =
        options.m3_path.empty() ? wfd::default_sink_offer(options.name.value_or(kDefaultName))
                                : load_m3(options.m3_path);
    if (!offer)
        return offer;
    if (options.name)
        offer->set(wfd::parameter::kFriendlyName, *options.name);
    // This is what Windows offers. The receiver puts in its own port.
    if (options.cursor && !offered_cursor(*offer))
        offer->set(wfd::cursor::kCapability, "none 0100 0100 4abf");
    if (!options.edid_path.empty()) {
        const auto edid = load_edid(options.edid_path);
        if (!edid)
            return fail(edid.error());
        offer->set(wfd::parameter::kDisplayEdid, edid->to_string());
    }
    return offer;
}

}  // namespace castport::sink

// SPDX-License-Identifier: MIT
#include "userspace/programs/castport-sink/comparison.h"

#include <fmt/format.h>

#include "userspace/lib/base/terminal.h"
#include "userspace/lib/base/text_file.h"
#include "userspace/programs/castport-sink/report.h"

namespace castport::sink {
namespace {

constexpr size_t kMaxReportBytes = 16 << 20;
constexpr int kMaxDepth = 8;
constexpr size_t kColumnWidth = 40;

Result<Json> load_report(const std::string& path) {
    const auto text = read_text_file(path, kMaxReportBytes);
    if (!text)
        return fail(text.error());
    const auto is_shallow = [](int depth, Json::parse_event_t, Json&) { return depth < kMaxDepth; };
    Json report = Json::parse(*text, is_shallow, false);
    if (!report.contains("session") || !report.contains("timers"))
        return fail(path + " is not a report in JSON; make one with --report FILE.json", EINVAL);
    return report;
}

const Json& member(const Json& object, const std::string& key) {
    static const Json kNothing;
    return object.contains(key) ? object[key] : kNothing;
}

// The keys of both objects, in their order. Reports of two releases may have different keys.
std::vector<std::string> keys_of(const Json& a, const Json& b) {
    std::vector<std::string> keys;
    for (const Json* object : {&a, &b}) {
        if (!object->is_object())
            continue;
        for (const auto& item : object->items()) {
            if (object == &a || !a.contains(item.key()))
                keys.push_back(item.key());
        }
    }
    return keys;
}

std::string line(bool differs, const std::string& name, const std::string& a,
                 const std::string& b) {
    const std::string start = fmt::format("{} {:<34} ", differs ? '*' : ' ', printable(name));
    if (a.size() < kColumnWidth)
        return fmt::format("{}{:<{}}{}\n", start, printable(a), kColumnWidth, printable(b));
    return fmt::format("{}{}\n{:<{}}{}\n", start, printable(a), "", start.size() + kColumnWidth,
                       printable(b));
}

std::string lines_of(const std::string& name, const Json& a, const Json& b) {
    // The order of an object's keys is no difference.
    if (!a.is_object() && !b.is_object())
        return line(nlohmann::json(a) != nlohmann::json(b), name, as_text(a), as_text(b));
    std::string text;
    for (const std::string& key : keys_of(a, b))
        text += lines_of(name.empty() ? key : fmt::format("{} {}", name, key), member(a, key),
                         member(b, key));
    return text;
}

}  // namespace

Result<std::string> compare_reports(const std::string& a_path, const std::string& b_path) {
    const auto a = load_report(a_path);
    const auto b = a.and_then([&](const Json&) { return load_report(b_path); });
    if (!b)
        return fail(b.error());
    std::string text = line(false, "", a_path, b_path);
    for (const std::string& section : keys_of(*a, *b)) {
        if (section != "transcript")
            text +=
                printable(section) + "\n" + lines_of("", member(*a, section), member(*b, section));
    }
    return text;
}

}  // namespace castport::sink

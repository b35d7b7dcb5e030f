// SPDX-License-Identifier: MIT
#include "userspace/lib/trace/json.h"

#include <nlohmann/json.hpp>

namespace castport::trace {
namespace {

using Json = nlohmann::ordered_json;

Json describe(const Summary& summary) {
    Json json;
    for (const Figure& figure : summary.figures)
        json[std::string(figure.key)] = figure.value ? Json(*figure.value) : Json();
    for (const Stage& stage : summary.stages) {
        Json& entry = json["latency_us"][std::string(stage.key)];
        entry["count"] = stage.count;
        for (size_t i = 0; i < kPercentiles.size(); ++i)
            entry[std::string(kPercentiles[i].name)] =
                stage.count != 0 ? Json(stage.us[i]) : Json();
    }
    return json;
}

}  // namespace

std::string to_json(const Verdict& verdict) {
    Json violations = Json::array();
    for (const Violation& violation : verdict.violations)
        violations.push_back(
            {{"rule", violation.rule}, {"line", violation.line}, {"message", violation.message}});
    const Json json{{"ok", verdict.total == 0},
                    {"rows", verdict.rows},
                    {"unrelated_events", verdict.unrelated},
                    {"gaps", verdict.gaps},
                    {"total", verdict.total},
                    {"violations", violations}};
    return json.dump(2) + "\n";
}

std::string to_json(const Summary& summary) {
    return describe(summary).dump(2) + "\n";
}

std::string to_json(const Summary& a, const Summary& b) {
    return Json{{"a", describe(a)}, {"b", describe(b)}}.dump(2) + "\n";
}

}  // namespace castport::trace

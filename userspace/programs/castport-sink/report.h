// SPDX-License-Identifier: MIT
#pragma once

#include <nlohmann/json.hpp>
#include <string>

#include "userspace/programs/castport-sink/survey.h"

// Formats a survey as JSON or as text. Both forms are plain ASCII and hold the same facts.
namespace castport::sink {

using Json = nlohmann::ordered_json;

// One value of a report, on one line.
std::string as_text(const Json& value);

std::string to_json(const Survey& survey);
std::string to_text(const Survey& survey);

}  // namespace castport::sink

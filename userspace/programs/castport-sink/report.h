// SPDX-License-Identifier: MIT
#pragma once

#include <string>

#include "userspace/programs/castport-sink/survey.h"

// Formats a survey as JSON or as text. Both forms are plain ASCII and hold the same facts.
namespace castport::sink {

std::string to_json(const Survey& survey);
std::string to_text(const Survey& survey);

}  // namespace castport::sink

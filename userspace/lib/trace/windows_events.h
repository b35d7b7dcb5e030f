// SPDX-License-Identifier: MIT
#pragma once

#include <functional>
#include <span>

#include "userspace/lib/base/result.h"
#include "userspace/lib/trace/row.h"

// The Miracast events of Windows' provider Microsoft-Windows-DxgKrnl, and Windows' names and
// numbers for chunk types.
namespace castport::trace {

struct WindowsEvent {
    uint32_t id;
    std::string_view name;
    std::span<const std::string_view> fields;  // in the order in which Windows logs them
};

// Takes an id or a name. Returns null for an event that a trace has no use for.
const WindowsEvent* find_windows_event(std::string_view id_or_name);

// Gives the text of a field by Windows' name for it, or an empty text.
using Fields = std::function<std::string_view(std::string_view name)>;
// Returns a row without its time, or nothing if the fields show the event to be unrelated.
Result<std::optional<Row>> to_row(const WindowsEvent& event, const Fields& fields);

// Takes our name for an event, Windows' name for it, or the number of a chunk type.
std::optional<EventType> event_named(std::string_view text);

}  // namespace castport::trace

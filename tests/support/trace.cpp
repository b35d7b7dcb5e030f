// SPDX-License-Identifier: MIT
#include "tests/support/trace.h"

#include <sstream>
#include <stdexcept>

namespace castport::test {

Trace::Trace(const std::string& csv) {
    std::istringstream lines(csv);
    std::string line;
    if (!std::getline(lines, line) ||
        !line.starts_with("time_us,event,frame,part,processing_us,rate_kbps,size_bytes,detail"))
        throw std::runtime_error("not a trace's header: " + line);
    while (std::getline(lines, line)) {
        std::istringstream cells(line + ",");
        const auto text = [&] {
            std::string cell;
            if (!std::getline(cells, cell, ','))
                throw std::runtime_error("a short row: " + line);
            return cell;
        };
        const auto number = [&] { return std::stoull("0" + text()); };
        rows.push_back(
            {number(), text(), number(), number(), number(), number(), number(), text()});
    }
}

std::vector<Trace::Row> Trace::of(std::string_view event) const {
    std::vector<Row> found;
    for (const Row& row : rows) {
        if (row.event == event)
            found.push_back(row);
    }
    return found;
}

std::vector<std::string> Trace::steps(uint64_t frame) const {
    std::vector<std::string> found;
    for (const Row& row : rows) {
        if (row.frame == frame && row.event != "REPEAT" && !row.event.starts_with("DRIVER_"))
            found.push_back(row.event + ":" + std::to_string(row.part));
    }
    return found;
}

}  // namespace castport::test

// SPDX-License-Identifier: MIT
#include "userspace/programs/castport/doctor.h"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "userspace/lib/base/fd.h"
#include "userspace/lib/base/terminal.h"
#include "userspace/programs/castport/doctor/doctor.h"
#include "userspace/programs/castport/failure.h"

namespace castport {
namespace {

using doctor::Check;
using doctor::Status;

const char* to_string(Status status) {
    if (status == Status::Ok)
        return "ok";
    return status == Status::Warning ? "warning" : "failure";
}

void append(std::string& list, std::string_view name) {
    list += fmt::format("{}{}", list.empty() ? "" : ", ", name);
}

Result<std::vector<Check>> choose(const DoctorOptions& options) {
    std::vector<Check> all = doctor::checks(options.config);
    std::vector<std::string> names = options.checks;
    if (options.encode)
        names.emplace_back("encode");
    if (names.empty()) {
        std::erase_if(all, [](const Check& check) { return check.slow; });
        return all;
    }
    std::vector<Check> chosen;
    for (const std::string& name : names) {
        const auto found = std::ranges::find(all, name, &Check::name);
        if (found == all.end()) {
            std::string known;
            for (const Check& check : all)
                append(known, check.name);
            return fail(fmt::format("there is no check '{}'; choose from {}", name, known), EINVAL);
        }
        chosen.push_back(*found);
    }
    return chosen;
}

}  // namespace

Result<> run_doctor(const DoctorOptions& options) {
    const auto chosen = choose(options);
    if (!chosen)
        return fail_command(chosen.error(), options.json);

    auto rows = nlohmann::json::array();
    std::string failed;
    for (const Check& check : *chosen) {
        const auto [status, detail, remedy] = check.run();
        if (status == Status::Failure)
            append(failed, check.name);
        if (options.json) {
            rows.push_back({{"name", check.name},
                            {"status", to_string(status)},
                            {"detail", printable(detail)},
                            {"remedy", printable(remedy)}});
            continue;
        }
        const std::string line = fmt::format("{:8} {:13} {}{}{}", to_string(status), check.name,
                                             detail, remedy.empty() ? "" : "; ", remedy);
        if (auto written = write_all(STDOUT_FILENO, printable(line) + "\n"); !written)
            return written;
    }
    if (options.json) {
        const nlohmann::json report{{"ok", failed.empty()}, {"checks", rows}};
        if (auto written = write_all(STDOUT_FILENO, report.dump(2) + "\n"); !written)
            return written;
    }
    return failed.empty() ? Result<>() : fail("these checks failed: " + failed);
}

}  // namespace castport

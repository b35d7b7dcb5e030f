// SPDX-License-Identifier: MIT
#include "userspace/programs/castport/trace.h"

#include <sys/stat.h>
#include <unistd.h>

#include "userspace/lib/base/fd.h"
#include "userspace/lib/base/terminal.h"
#include "userspace/lib/trace/json.h"
#include "userspace/lib/trace/perfetto.h"
#include "userspace/lib/trace/timeline.h"
#include "userspace/programs/castport/failure.h"

namespace castport {
namespace {

Result<> name_in_error(const std::string& destination, const Result<>& written) {
    if (!written)
        return fail_errno("cannot write " + destination, written.error().code);
    return {};
}

Result<> print(std::string_view text) {
    return name_in_error("the output", write_all(STDOUT_FILENO, text));
}

Result<Fd> create_output(const TraceOptions& options) {
    struct stat in {};
    struct stat out {};
    if (stat(options.file.c_str(), &in) == 0 && stat(options.output.c_str(), &out) == 0 &&
        in.st_dev == out.st_dev && in.st_ino == out.st_ino)
        return fail(options.output + " is the trace itself; choose another name for the output");
    return create_file(options.output);
}

}  // namespace

Result<> trace_report(const TraceOptions& options) {
    trace::Overview overview;
    const auto summary = trace::summarize(
        trace::from_file(options.file),
        [&](const trace::Row& row, const auto& timing) { overview.add(row, timing); });
    if (!summary)
        return fail_command(summary.error(), options.json);
    if (!options.output.empty()) {
        const std::string svg =
            draw_timeline(overview, *summary, options.file.substr(options.file.rfind('/') + 1));
        const auto written = create_output(options).and_then([&](const Fd& file) {
            return name_in_error(options.output, write_all(file.get(), svg));
        });
        if (!written)
            return fail_command(written.error(), options.json);
    }
    return print(options.json ? to_json(*summary) : to_text(*summary));
}

Result<> trace_check(const TraceOptions& options) {
    const auto verdict = trace::check(trace::from_file(options.file));
    if (!verdict)
        return fail_command(verdict.error(), options.json);
    Result<> printed = print(options.json ? to_json(*verdict) : to_text(*verdict));
    if (!printed || verdict->total == 0)
        return printed;
    return fail(options.file + " breaks the chunk rules " +
                (verdict->total == 1 ? "once" : std::to_string(verdict->total) + " times"));
}

Result<> trace_compare(const TraceOptions& options) {
    const auto a = trace::summarize(trace::from_file(options.file));
    if (!a)
        return fail_command(a.error(), options.json);
    const auto b = trace::summarize(trace::from_file(options.other_file));
    if (!b)
        return fail_command(b.error(), options.json);
    if (options.json)
        return print(to_json(*a, *b));
    return print("A: " + printable(options.file) + "\nB: " + printable(options.other_file) +
                 "\n\n" + to_text(*a, *b));
}

Result<> trace_export(const TraceOptions& options) {
    const trace::Reader read = trace::from_file(options.file);
    // A bad trace must not cost the user an earlier export. A pipe can be read only once.
    if (struct stat status{}; stat(options.file.c_str(), &status) < 0 || S_ISREG(status.st_mode)) {
        if (const auto valid = read([](const trace::Row&, uint64_t) {}); !valid)
            return fail_command(valid.error(), options.json);
    }
    if (options.output.empty())
        return trace::export_events(read, print);
    return create_output(options).and_then([&](const Fd& file) {
        return trace::export_events(read, [&](std::string_view block) {
            return name_in_error(options.output, write_all(file.get(), block));
        });
    });
}

}  // namespace castport

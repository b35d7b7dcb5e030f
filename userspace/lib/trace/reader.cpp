// SPDX-License-Identifier: MIT
#include "userspace/lib/trace/reader.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/stat.h>
#include <unistd.h>

#include "userspace/lib/base/fd.h"
#include "userspace/lib/trace/table.h"
#include "userspace/lib/trace/tracerpt.h"

namespace castport::trace {
namespace {

constexpr uint64_t kMaxGibibytes = 64;
constexpr uint64_t kMaxBytes = kMaxGibibytes << 30;

auto too_large() {
    return fail(
        fmt::format("it is over the limit of {} GiB for a trace; cut it short", kMaxGibibytes),
        EFBIG);
}

Result<Facts> read_any(TextStream::Read read, const RowHandler& handle) {
    TextStream text(std::move(read));
    const auto start = text.peek();
    if (!start)
        return fail(start.error());
    if (start->starts_with("PK\3\4") || start->starts_with("\xd0\xcf\x11\xe0"))
        return fail("this is a workbook or an archive; save the trace as CSV");
    if (is_event_trace_log(*start))
        return fail("this is an .etl file; convert it on Windows with `tracerpt FILE -o FILE.xml`");
    if (is_tracerpt_xml(*start))
        return read_tracerpt_xml(text, handle);
    if (is_tracerpt_csv(*start))
        return read_tracerpt_csv(text, handle);
    return read_table(text, handle);
}

Result<Facts> read_descriptor(int fd, const RowHandler& handle) {
    if (struct stat status{};
        fstat(fd, &status) == 0 && static_cast<uint64_t>(status.st_size) > kMaxBytes)
        return too_large();
    // A pipe has no size.
    uint64_t total = 0;
    const auto read_block = [&](std::span<char> block) -> Result<size_t> {
        const ssize_t count = TEMP_FAILURE_RETRY(read(fd, block.data(), block.size()));
        if (count < 0)
            return fail_errno("cannot read it");
        total += count;
        if (total > kMaxBytes)
            return too_large();
        return count;
    };
    return read_any(read_block, handle);
}

}  // namespace

Reader from_file(std::string path) {
    return [path = std::move(path)](const RowHandler& handle) -> Result<Facts> {
        const Fd file(open(path.c_str(), O_RDONLY | O_CLOEXEC));
        if (!file)
            return fail_errno("cannot read " + path);
        return read_descriptor(file.get(), handle).map_error([&](const Error& error) {
            return Error{path + ": " + error.message, error.code};
        });
    };
}

Reader from_bytes(std::string_view bytes) {
    return [bytes](const RowHandler& handle) {
        const auto read_block = [rest = bytes](std::span<char> block) mutable -> Result<size_t> {
            const size_t count = rest.copy(block.data(), block.size());
            rest.remove_prefix(count);
            return count;
        };
        return read_any(read_block, handle);
    };
}

}  // namespace castport::trace

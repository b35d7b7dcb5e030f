// SPDX-License-Identifier: MIT
#include "tests/support/scratch.h"

#include <cstdlib>
#include <filesystem>

#include "userspace/lib/base/fd.h"

namespace castport::test {

Scratch::Scratch() : folder_(std::filesystem::temp_directory_path() / "castport-test-XXXXXX") {
    if (mkdtemp(folder_.data()) == nullptr)
        throw std::system_error(errno, std::generic_category(), "mkdtemp");
}

Scratch::~Scratch() {
    std::error_code ignored;
    std::filesystem::remove_all(folder_, ignored);
}

std::string Scratch::write(std::string_view name, std::string_view content) const {
    if (const auto written = write_all(create_file(path(name)).value().get(), content); !written)
        throw std::runtime_error(written.error().message);
    return path(name);
}

std::string Scratch::read(std::string_view name) const {
    return read_file(path(name), size_t{1} << 30).value_or("");
}

}  // namespace castport::test

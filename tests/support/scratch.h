// SPDX-License-Identifier: MIT
#pragma once

#include <string>
#include <string_view>

namespace castport::test {

// A temporary folder that is removed when the test ends.
class Scratch {
public:
    Scratch();
    Scratch(const Scratch&) = delete;
    Scratch& operator=(const Scratch&) = delete;
    ~Scratch();

    std::string path(std::string_view name) const { return folder_ + "/" + std::string(name); }
    // Returns the file's path.
    std::string write(std::string_view name, std::string_view content) const;
    // Empty where the file is missing.
    std::string read(std::string_view name) const;

private:
    std::string folder_;
};

}  // namespace castport::test

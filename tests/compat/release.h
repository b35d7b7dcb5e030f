// SPDX-License-Identifier: MIT
#pragma once

#include <gtest/gtest.h>

#include <set>
#include <string>
#include <vector>

#include "tests/support/sink.h"
#include "tests/support/text.h"

namespace castport::test {

// What a program can see of an interface, as lines of text.
using Facts = std::set<std::string>;

std::string read_text(const std::string& path);
// Without empty lines and comments.
std::vector<std::string> lines_of(const std::string& text);

// Each case runs once for each folder in releases/, and has a copy of that folder to work in.
class Release : public testing::TestWithParam<const char*> {
protected:
    Release();

    // The file's path in the copy.
    std::string path(std::string_view name) const { return copy_.path(name); }
    std::string text(std::string_view name) const { return read_text(path(name)); }
    // "client" or "layout", built against the release's headers.
    std::string built(const std::string& program) const;
    std::string built_driver() const;

    // The arguments that run a shell command in the copy, with path("bus") as its system bus.
    Arguments in_copy(const std::string& command) const;
    Finished shell(const std::string& command) const { return run(in_copy(command)); }

    // Checks that each line of the release's file equals a line of `today`, or the first words of
    // such a line. If a new release has no such file yet, this writes the file and fails.
    void expect_kept(const std::string& file, const Facts& today) const;

private:
    Scratch copy_;
};

}  // namespace castport::test

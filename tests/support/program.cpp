// SPDX-License-Identifier: MIT
#include "tests/support/program.h"

#include <fcntl.h>
#include <unistd.h>

#include <array>
#include <stdexcept>

namespace castport::test {
namespace {

// Returns the end to write to.
Fd open_pipe(Fd& read_end) {
    std::array<int, 2> ends{};
    if (pipe2(ends.data(), O_CLOEXEC) < 0)
        throw std::system_error(errno, std::generic_category(), "pipe2");
    // A large pipe keeps this program from blocking while the test waits for another program.
    fcntl(ends[1], F_SETPIPE_SZ, 1 << 20);
    read_end.reset(ends[0]);
    return Fd(ends[1]);
}

}  // namespace

Program::Program(std::vector<std::string> argv, std::map<std::string, std::string> environment) {
    in_ = open_pipe(in_read_end_);
    const Fd out = open_pipe(out_.pipe);
    const Fd err = open_pipe(err_.pipe);
    auto child =
        Child::spawn({.argv = std::move(argv),
                      .environment = std::move(environment),
                      .descriptors = {{0, in_read_end_.get()}, {1, out.get()}, {2, err.get()}}});
    if (!child)
        throw std::runtime_error(child.error().message);
    child_.emplace(std::move(*child));
}

void Program::send(std::string_view line) {
    if (const auto written = write_all(in_.get(), std::string(line) + "\n"); !written)
        throw std::runtime_error(written.error().message);
}

bool Program::read_more(Clock::time_point deadline, int also_wake_on) {
    if (!out_.pipe && !err_.pipe && also_wake_on < 0)
        return false;
    if (Clock::now() > deadline)
        return false;
    const Ready ready =
        castport::wait_for({out_.pipe.get(), err_.pipe.get(), also_wake_on}, deadline);
    const bool has_output = ready.has(out_.pipe.get()) || ready.has(err_.pipe.get());
    for (Output* stream : {&out_, &err_}) {
        if (!ready.has(stream->pipe.get()))
            continue;
        std::array<char, 65536> block;
        const ssize_t count = read(stream->pipe.get(), block.data(), block.size());
        if (count > 0)
            stream->text.append(block.data(), static_cast<size_t>(count));
        else
            stream->pipe.reset();
    }
    return has_output;
}

std::optional<std::string> Program::wait_for(std::string_view text,
                                             std::chrono::milliseconds timeout) {
    const auto deadline = Clock::now() + timeout;
    do {
        for (Output* stream : {&out_, &err_}) {
            size_t start = stream->searched;
            for (size_t end = 0; (end = stream->text.find('\n', start)) != std::string::npos;
                 start = end + 1) {
                std::string line = stream->text.substr(start, end - start);
                if (line.find(text) != std::string::npos) {
                    stream->searched = end + 1;
                    return line;
                }
            }
        }
    } while (read_more(deadline));
    return std::nullopt;
}

int Program::wait(std::chrono::milliseconds timeout) {
    const auto deadline = Clock::now() + timeout;
    while (read_more(deadline, child_->fd())) {
    }
    return child_->wait({}).value_or(-1);
}

Finished run(std::vector<std::string> argv, std::map<std::string, std::string> environment) {
    Program program(std::move(argv), std::move(environment));
    program.close_input();
    const int status = program.wait();
    return {status, program.out(), program.err()};
}

}  // namespace castport::test

// SPDX-License-Identifier: MIT
#include "tests/support/sink.h"

#include <stdexcept>

namespace castport::test {
namespace {

Arguments joined(Arguments first, const Arguments& second) {
    first.insert(first.end(), second.begin(), second.end());
    return first;
}

std::string word_after(Program& program, std::string_view text) {
    const std::string line = await(program, text);
    const size_t start = line.find(text) + text.size();
    return line.substr(start, line.find(' ', start) - start);
}

}  // namespace

std::string await(Program& program, std::string_view text) {
    auto line = program.wait_for(text);
    if (!line)
        throw std::runtime_error("no '" + std::string(text) + "' after:\n" + program.output());
    return std::move(*line);
}

Cast::Cast(const Arguments& arguments, std::map<std::string, std::string> environment)
    : Program(joined({"castport", "cast", "--listen", "127.0.0.1:0"}, arguments),
              std::move(environment)),
      address_(word_after(*this, "Listening on ")) {}

pid_t Cast::host_pid() const {
    const std::string self = std::to_string(pid());
    return std::stoi(read_file("/proc/" + self + "/task/" + self + "/children", 4096).value());
}

Sink::Sink(const std::string& address, const Arguments& arguments)
    : Program(joined({"castport-sink", "--connect", address, "--record", path("session.ts"),
                      "--pcap", path("session.pcap")},
                     arguments)) {}

int Sink::await_pictures(int count) {
    send("frames " + std::to_string(count));
    return std::stoi(word_after(*this, "frames: "));
}

int Sink::finish() {
    send("teardown");
    return wait();
}

}  // namespace castport::test

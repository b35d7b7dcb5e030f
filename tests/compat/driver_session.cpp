// SPDX-License-Identifier: MIT
#include "tests/compat/driver_session.h"

namespace castport::test {
namespace {

Arguments with_link_rate(Arguments arguments) {
    arguments.insert(arguments.end(), {"--verbose", "--link-rate", "20000"});
    return arguments;
}

// Prints what the driver sends, and sends the driver a newline when the test writes a line. The
// background job closes its standard output, so that the output ends when the driver disconnects.
constexpr const char* kPeer =
    "exec 3<>/dev/tcp/${0/://}; { read -r && echo >&3; } <&0 >&- 2>&- & exec cat <&3";

}  // namespace

DriverSession::DriverSession(Arguments arguments, std::map<std::string, std::string> environment)
    : cast(with_link_rate(std::move(arguments)), std::move(environment)),
      peer({"bash", "-c", kPeer, cast.address()}) {}

void DriverSession::finish() {
    peer.send("goodbye");
    EXPECT_EQ(cast.wait(), 0) << cast.output();
    EXPECT_TRUE(peer.wait_for("stopped")) << peer.output();
    EXPECT_TRUE(contains(cast.out(), "own detail: shown"));
    EXPECT_TRUE(contains(cast.out(), "the peer said goodbye"));
    EXPECT_TRUE(contains(cast.err(), "destroyed"));
}

}  // namespace castport::test

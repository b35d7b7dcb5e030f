// SPDX-License-Identifier: MIT
#pragma once

#include "tests/network/guest.h"
#include "tests/support/text.h"

// A TV on a simulated radio or on a veth pair, and `castport cast` to it. For the guest only.
namespace castport::test {

enum class Over : uint8_t { Direct, Lan };

// castport-sink in a network namespace of its own. The first TV of a kind makes the radios, or the
// interface "lan" with 192.0.2.1 and the default route.
class RemoteTv : public Service {
public:
    explicit RemoteTv(Over transport, const Arguments& arguments = {});

    // The command that casts a still picture to this TV.
    Arguments cast_command(const Arguments& arguments = {}) const;
    // Waits for some more pictures.
    void await_pictures();

private:
    Over transport_;
};

void make_lan();

// Whether a whole session works, from the first picture to an orderly end.
testing::AssertionResult casts(Over transport, const Arguments& tv_arguments = {});
// The error of a session that is expected to fail.
std::string cast_error(Over transport, const Arguments& tv_arguments = {});

// Like shell(), for ufw and firewall-cmd, which start many programs and are slow in a busy guest.
void slow_shell(const std::string& script);

Finished check_firewall();
// Runs each command that a remedy quotes.
void follow_remedy(const std::string& text);

// Unpacks ufw and firewalld into the guest.
void install_firewalls();
// Copies the files that Castport ships for them to where the packages put them.
void install_shipped_files();

}  // namespace castport::test

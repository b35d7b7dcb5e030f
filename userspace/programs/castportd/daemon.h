// SPDX-License-Identifier: MIT
#pragma once

#include <functional>

#include "userspace/lib/session/transport_set.h"

namespace castport::daemon {

using TransportFactory = std::function<connection::Transports(const connection::LinkConfig&)>;

// The whole of castportd. Returns the exit status. Tests pass transports of their own.
int run(int argc, char** argv, const TransportFactory& make_transports);

}  // namespace castport::daemon

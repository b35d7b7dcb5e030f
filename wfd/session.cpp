// SPDX-License-Identifier: MIT
#include "wfd/session.h"

namespace castport::wfd {

std::string_view to_string(Step step) {
    switch (step) {
    case Step::SourceOptions:
        return "M1 (OPTIONS)";
    case Step::SinkOptions:
        return "M2 (OPTIONS)";
    case Step::Capabilities:
        return "M3 (capabilities)";
    case Step::Format:
        return "M4 (format)";
    case Step::Trigger:
        return "M5 (trigger)";
    case Step::Setup:
        return "M6 (SETUP)";
    case Step::Play:
        return "M7 (PLAY)";
    case Step::Teardown:
        return "M8 (TEARDOWN)";
    case Step::Pause:
        return "M9 (PAUSE)";
    case Step::Connector:
        return "M11 (connector type)";
    case Step::Standby:
        return "M12 (standby)";
    case Step::IdrRequest:
        return "M13 (IDR request)";
    case Step::Extension:
        return "a vendor's request";
    case Step::KeepAlive:
        return "M16 (keep-alive)";
    }
    return "an unknown step";
}

}  // namespace castport::wfd

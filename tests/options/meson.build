# SPDX-License-Identifier: MIT
# What replaces each optional part. A full build compiles these too, for the compiler and the linter.
static_library(
  'absent',
  files(
    '../../userspace/programs/castport/remote_absent.cpp',
    '../../userspace/programs/castport-sink/capture_absent.cpp',
    '../../userspace/programs/castport/doctor/daemon_absent.cpp',
    '../../userspace/driver/media/va_absent.cpp',
    '../../userspace/lib/session/sleep_guard_absent.cpp',
    '../../userspace/lib/link/direct/bus_device_absent.cpp',
    '../../userspace/lib/link/direct/network_manager_absent.cpp',
    '../../userspace/lib/link/iwd/transport_absent.cpp',
    '../../userspace/lib/link/network/avahi_absent.cpp',
  ),
  dependencies: [driver_deps, json_dep],
  override_options: test_options,
)

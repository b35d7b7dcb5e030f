# SPDX-License-Identifier: MIT
host_dir = get_option('libexecdir') / 'castport'

# castport-host loads a driver to run a session, and `castport doctor` to run the driver's checks.
loader_deps = [base_dep, dependency('dl'), driver_header_dep]
loader_lib = static_library(
  'castport-loader',
  files('loader.cpp'),
  cpp_args: '-DCASTPORT_DRIVER_DIR="@0@"'.format(get_option('prefix') / drivers_dir),
  dependencies: loader_deps,
)
loader_dep = declare_dependency(link_with: loader_lib, dependencies: loader_deps)

control_lib = static_library(
  'castport-control',
  files('control.cpp', 'control_format.cpp', 'identity.cpp', 'status.cpp'),
  dependencies: [base_dep, driver_header_dep],
)
control_dep = declare_dependency(
  link_with: control_lib,
  dependencies: [driver_header_dep, base_dep, port_dep, trace_dep],
)

# The owner's side.
launcher_lib = static_library(
  'castport-launcher',
  files('account.cpp', 'launcher.cpp', with_dbus ? 'sleep_guard.cpp' : 'sleep_guard_absent.cpp'),
  cpp_args: [
    '-DCASTPORT_HOST_PATH="@0@"'.format(get_option('prefix') / host_dir / 'castport-host'),
    '-DCASTPORT_SCANOUT_PATH="@0@"'.format(get_option('prefix') / host_dir / 'castport-scanout'),
  ],
  dependencies: [control_dep, gio_dep],
)
launcher_dep = declare_dependency(link_with: launcher_lib, dependencies: control_dep)

connection_lib = static_library(
  'castport-connection',
  files('connection.cpp', 'sink.cpp', 'station.cpp', 'transport_set.cpp'),
  dependencies: [glib_dep, input_dep, launcher_dep, link_dep],
)
connection_dep = declare_dependency(link_with: connection_lib, dependencies: [launcher_dep, link_dep])

config_lib = static_library('castport-config', files('config.cpp'), dependencies: [connection_dep, settings_dep])
config_dep = declare_dependency(link_with: config_lib, dependencies: [config_file_dep, connection_dep, settings_dep])

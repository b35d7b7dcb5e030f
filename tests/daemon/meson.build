# SPDX-License-Identifier: MIT
# castportd with sinks on loopback in place of the radio and Avahi.
scripted_daemon = executable(
  'castportd-scripted',
  files('scripted_daemon.cpp'),
  dependencies: daemon_dep,
  override_options: test_options,
)

daemon_fixture = static_library(
  'daemon-fixture',
  files('fixture.cpp'),
  cpp_args: '-DSCRIPTED_DAEMON="@0@"'.format(scripted_daemon.full_path()),
  dependencies: support_dep,
  override_options: test_options,
)

host_tests += {
  'daemon': executable(
    'daemon-test',
    files(
      'changes_test.cpp',
      'choice_test.cpp',
      'command_line_test.cpp',
      'config_test.cpp',
      'daemon_test.cpp',
      'examples_test.cpp',
      'properties_test.cpp',
      'transport_set_test.cpp',
    ),
    cpp_args: [
      '-DSCRIPTED_DAEMON="@0@"'.format(scripted_daemon.full_path()),
      '-DSCRIPTED_DRIVER="@0@"'.format(scripted_driver.full_path()),
      '-DC_EXAMPLE="@0@"'.format(dbus_example.full_path()),
      '-DPYTHON_EXAMPLE="@0@"'.format(meson.project_source_root() / 'examples/dbus/scan.py'),
      '-DEXAMPLE_CONFIG="@0@"'.format(meson.project_source_root() / 'userspace/programs/castportd/data/castport.toml'),
    ],
    link_with: daemon_fixture,
    dependencies: [daemon_dep, support_dep],
    override_options: test_options,
  ),
}

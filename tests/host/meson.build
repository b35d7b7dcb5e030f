# SPDX-License-Identifier: MIT
scripted_options = {
  'name_prefix': 'castport-',
  'dependencies': [driver_header_dep, threads_dep],
  'include_directories': root_inc,
  'override_options': test_options,
}
scripted_driver = shared_module('scripted', files('scripted_driver.cpp'), kwargs: scripted_options)
shared_module(
  'nameless',
  files('scripted_driver.cpp'),
  cpp_args: '-Dcastport_query_driver=some_other_function',
  kwargs: scripted_options,
)

host_tests += {
  'session': executable(
    'session-test',
    files('session_test.cpp', 'status_test.cpp'),
    dependencies: [host_dep, support_dep],
    override_options: test_options,
  ),
  'host': executable(
    'host-test',
    files('cast_test.cpp', 'mirror_test.cpp', 'source_test.cpp'),
    with_dbus ? files('sleep_test.cpp') : [],
    cpp_args: [
      '-DBUILD_ROOT="@0@"'.format(meson.project_build_root()),
      '-DSOURCE_ROOT="@0@"'.format(meson.project_source_root()),
    ],
    dependencies: [gio_dep, host_dep, launcher_dep, support_dep],
    override_options: test_options,
  ),
}

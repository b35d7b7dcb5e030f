# SPDX-License-Identifier: MIT
rig_lib = static_library(
  'test-rig',
  files('rig.cpp'),
  dependencies: [support_dep, host_dep, trace_tools_dep, wfd_dep],
  override_options: test_options,
)
rig_dep = declare_dependency(link_with: rig_lib, dependencies: [support_dep, host_dep, wfd_dep])

host_tests += {
  'estimator': executable(
    'estimator-test',
    files('estimator_test.cpp', 'idr_test.cpp', 'link_simulator.cpp'),
    dependencies: [driver_dep, gtest_dep, host_dep, wfd_dep],
    override_options: ['optimization=1'],
  ),
  'cast': executable(
    'cast-test',
    files('failure_test.cpp', 'records_test.cpp', 'segments_test.cpp', 'sinks_test.cpp', 'stream_test.cpp'),
    cpp_args: '-DSINK_FIXTURES="@0@"'.format(meson.current_source_dir() / 'sinks'),
    dependencies: [glib_dep, support_dep, wfd_dep],
    override_options: test_options,
  ),
  'film': executable('film-test', files('film_test.cpp'), dependencies: [support_dep, wfd_dep], override_options: test_options),
  'driver': executable(
    'driver-test',
    files('certification_test.cpp', 'chunks_test.cpp', 'cursor_test.cpp', 'encoders_test.cpp', 'hardware_test.cpp', 'monitor_test.cpp', 'packet_writer_test.cpp', 'rate_test.cpp', 'sender_test.cpp', 'slice_queue_test.cpp'),
    dependencies: [driver_dep, json_dep, rig_dep],
    override_options: test_options,
  ),
}

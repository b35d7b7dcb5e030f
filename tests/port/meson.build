# SPDX-License-Identifier: MIT
case_runner = files('case_runner.cpp')

host_tests += {
  'port': executable(
    'port-test',
    files('conformance_test.cpp', 'local_device_test.cpp'),
    case_runner,
    dependencies: [conformance_dep, port_dep, gtest_dep],
    override_options: test_options,
  ),
}

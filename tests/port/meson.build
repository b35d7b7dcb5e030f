# SPDX-License-Identifier: MIT
host_tests += {
  'port': executable(
    'port-test',
    files('conformance_test.cpp', 'local_device_test.cpp'),
    dependencies: [conformance_dep, port_dep, gtest_dep],
    override_options: test_options,
  ),
}

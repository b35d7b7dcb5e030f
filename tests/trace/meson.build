# SPDX-License-Identifier: MIT
host_tests += {
  'trace': executable(
    'trace-test',
    files('long_test.cpp', 'trace_test.cpp', 'windows_test.cpp'),
    dependencies: [json_dep, support_dep],
    override_options: test_options,
  ),
}

# SPDX-License-Identifier: MIT
host_tests += {
  'os': executable('os-test', files('os_test.cpp'), dependencies: support_dep, override_options: test_options),
}

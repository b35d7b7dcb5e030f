# SPDX-License-Identifier: MIT
system_tests += {
  'input': executable('input-test', files('input_test.cpp'), dependencies: support_dep, override_options: test_options),
}

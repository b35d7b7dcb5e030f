# SPDX-License-Identifier: MIT
host_tests += {
  'base': executable(
    'base-test',
    files('base_test.cpp', 'token_bucket_test.cpp'),
    dependencies: support_dep,
    override_options: test_options,
  ),
}

# SPDX-License-Identifier: MIT
system_tests += {
  'iwd': executable(
    'iwd-test',
    files('iwd_fixture.cpp', 'iwd_test.cpp'),
    link_with: radio_fixture,
    dependencies: [support_dep, link_dep],
    override_options: test_options,
  ),
}

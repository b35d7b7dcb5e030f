# SPDX-License-Identifier: MIT
host_tests += {
  'link': executable(
    'link-test',
    files('direct_test.cpp', 'station_test.cpp', 'supplicant_test.cpp'),
    dependencies: [support_dep, connection_dep, link_dep],
    override_options: test_options,
  ),
}

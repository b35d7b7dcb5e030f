# SPDX-License-Identifier: MIT
system_tests += {
  'doctor': executable(
    'doctor-test',
    files('doctor_test.cpp'),
    dependencies: support_dep,
    link_depends: [castport_exe, default_driver],
    override_options: test_options,
  ),
}

# SPDX-License-Identifier: MIT
system_tests += {
  'iwd': executable(
    'iwd-test',
    files('../radio/fixture.cpp', 'iwd_fixture.cpp', 'iwd_test.cpp'),
    cpp_args: '-DCASTPORT_RADIOS="@0@"'.format(meson.project_source_root() / 'tests/vm/radios'),
    dependencies: [support_dep, link_dep],
    override_options: test_options,
  ),
}

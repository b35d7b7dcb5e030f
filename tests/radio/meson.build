# SPDX-License-Identifier: MIT
system_tests += {
  'radio': executable(
    'radio-test',
    files('fixture.cpp', 'hidden_owner_test.cpp', 'radio_test.cpp'),
    cpp_args: '-DCASTPORT_RADIOS="@0@"'.format(meson.project_source_root() / 'tests/vm/radios'),
    dependencies: [support_dep, link_dep],
    override_options: test_options,
  ),
}

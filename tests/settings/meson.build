# SPDX-License-Identifier: MIT
host_tests += {
  'settings': executable(
    'settings-test',
    files('settings_test.cpp'),
    cpp_args: '-DDOCS_DIR="@0@"'.format(meson.project_source_root() / 'docs'),
    dependencies: [config_dep, support_dep],
    override_options: test_options,
  ),
}

test('settings-docs', settings_docs_exe, args: ['--check', meson.project_source_root()], suite: 'host')

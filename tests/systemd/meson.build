# SPDX-License-Identifier: MIT
system_tests += {
  'systemd': executable(
    'systemd-test',
    files('systemd_test.cpp'),
    cpp_args: [
      '-DBUILD_ROOT="@0@"'.format(meson.project_build_root()),
      '-DSOURCE_ROOT="@0@"'.format(meson.project_source_root()),
      '-DINSTALLED_CASTPORT="@0@"'.format(get_option('prefix') / get_option('bindir') / 'castport'),
    ],
    dependencies: support_dep,
    override_options: test_options,
  ),
}

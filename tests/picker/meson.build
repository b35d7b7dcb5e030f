# SPDX-License-Identifier: MIT
accessible_tree = executable(
  'accessible-tree',
  files('accessible_tree.cpp'),
  dependencies: [dependency('atspi-2', include_type: 'system'), gio_dep],
  override_options: test_options,
)
screen_lib = static_library('test-screen', files('screen.cpp'), dependencies: support_dep, override_options: test_options)

host_tests += {
  'picker': executable(
    'picker-test',
    files('picker_test.cpp'),
    cpp_args: [
      '-DACCESSIBLE_TREE="@0@"'.format(accessible_tree.full_path()),
      '-DDESKTOP_FILE="@0@"'.format(picker_data['desktop'].full_path()),
      '-DMETAINFO_FILE="@0@"'.format(picker_data['xml'].full_path()),
    ],
    link_with: [daemon_fixture, screen_lib],
    dependencies: support_dep,
    override_options: test_options,
  ),
}

# SPDX-License-Identifier: MIT
guest_tests += {
  'monitor': executable(
    'monitor-test',
    # In the order in which they run.
    files(
      'connector_test.cpp',
      'fixture.cpp',
      'gpu_client.cpp',
      'panel.cpp',
      'picture_test.cpp',
      'gpu_buffer_test.cpp',
      'certification_test.cpp',
      'mirror_test.cpp',
    ),
    cpp_args: '-DCASTPORT_DESKTOP="@0@"'.format(meson.project_source_root() / 'tests/vm/desktop'),
    dependencies: [support_dep, kms_client_dep, wfd_dep],
    override_options: test_options,
  ),
  'players': executable(
    'players-test',
    files('composition.cpp', 'fixture.cpp', 'players_test.cpp'),
    cpp_args: '-DCASTPORT_VIDEO_MENU="@0@"'.format(video_menu.full_path()),
    dependencies: [support_dep, kms_client_dep],
    override_options: test_options,
  ),
}

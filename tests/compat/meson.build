# SPDX-License-Identifier: MIT
# The folders in releases/.
releases = ['0.1.0']

# These targets see only the release's own headers, and nothing else in this tree.
foreach release : releases
  folder = 'releases' / release
  as_released = {
    'include_directories': include_directories(folder / 'include', is_system: true),
    'dependencies': threads_dep,
    'override_options': test_options,
  }
  port = files(folder / 'port.c')
  shared_module('driver-' + release, folder / 'driver.c', port, name_prefix: 'castport-', kwargs: as_released)
  executable('client-' + release, folder / 'client.c', port, kwargs: as_released)
  executable('layout-' + release, folder / 'layout.c', kwargs: as_released)
endforeach

# `meson devenv` sets this by itself, but `meson test` does not.
devenv.prepend('PKG_CONFIG_PATH', meson.project_build_root() / 'meson-uninstalled')

compat_options = {
  'cpp_args': [
    '-DRELEASES="@0@"'.format('","'.join(releases)),
    '-DRELEASES_FOLDER="@0@"'.format(meson.current_source_dir() / 'releases'),
    '-DBUILD_FOLDER="@0@"'.format(meson.current_build_dir()),
    '-DSCRIPTED_DAEMON="@0@"'.format(scripted_daemon.full_path()),
  ],
  'override_options': test_options,
}
host_tests += {
  'compat': executable(
    'compat-test',
    files(
      'bus.cpp',
      'commands_test.cpp',
      'daemon_test.cpp',
      'driver_session.cpp',
      'driver_test.cpp',
      'elements_test.cpp',
      'json_facts.cpp',
      'release.cpp',
      'scripted_supplicant.cpp',
    ),
    dependencies: [gio_dep, gst_dep, json_dep, support_dep, threads_dep],
    kwargs: compat_options,
  ),
}
guest_tests += {
  'compat-kernel': executable(
    'compat-kernel-test',
    files('driver_session.cpp', 'kernel_test.cpp', 'release.cpp'),
    dependencies: [kms_client_dep, support_dep],
    kwargs: compat_options,
  ),
}

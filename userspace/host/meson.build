# SPDX-License-Identifier: MIT
drivers_dir = get_option('libdir') / 'castport'

# What a driver is built against, in this tree and outside it.
driver_header_dep = declare_dependency(
  include_directories: include_directories('include', '../../kernel/uapi'),
)
install_headers('include/castport/driver.h', subdir: 'castport/castport')
install_headers('../../kernel/uapi/castport.h', subdir: 'castport')
import('pkgconfig').generate(
  name: 'castport-driver',
  description: 'The interface of Castport user-mode drivers',
  subdirs: 'castport',
  # Under `meson devenv` the two headers are still in their own folders.
  extra_cflags: ['-I${abidir}', '-I${uapidir}'],
  variables: {
    'abidir': '${includedir}/castport',
    'uapidir': '${includedir}/castport',
    'driverdir': '${prefix}' / drivers_dir,
  },
  uninstalled_variables: {'abidir': '${srcdir}/userspace/host/include', 'uapidir': '${srcdir}/kernel/uapi'},
)

host_dir = get_option('libexecdir') / 'castport'

control_lib = static_library(
  'castport-control',
  files('control.cpp', 'identity.cpp'),
  dependencies: os_dep,
)
control_dep = declare_dependency(
  link_with: control_lib,
  dependencies: [driver_header_dep, os_dep, port_dep, trace_dep],
)

# The owner's side.
launcher_lib = static_library(
  'castport-launcher',
  files('launcher.cpp', with_dbus ? 'sleep_guard.cpp' : 'sleep_guard_absent.cpp'),
  cpp_args: '-DCASTPORT_HOST_PATH="@0@"'.format(get_option('prefix') / host_dir / 'castport-host'),
  dependencies: [control_dep, gio_dep],
)
launcher_dep = declare_dependency(link_with: launcher_lib, dependencies: control_dep)

host_deps = [
  control_dep,
  dependency('dl'),
  gst_app_dep,
  gst_video_dep,
  libdrm_dep.partial_dependency(compile_args: true),
]
host_lib = static_library(
  'castport-host',
  files(
    'context.cpp',
    'loader.cpp',
    'rate_estimator.cpp',
    'session.cpp',
    'source/decoded.cpp',
    'source/display.cpp',
    'source/pattern.cpp',
    'source/source.cpp',
    'supervisor.cpp',
    'trace_writer.cpp',
  ),
  cpp_args: '-DCASTPORT_DRIVER_DIR="@0@"'.format(get_option('prefix') / drivers_dir),
  dependencies: host_deps,
)
host_dep = declare_dependency(link_with: host_lib, dependencies: host_deps)

host_exe = executable(
  'castport-host',
  files('main.cpp'),
  dependencies: host_dep,
  install: true,
  install_dir: host_dir,
)

devenv.set('CASTPORT_HOST', host_exe.full_path())
devenv.set('CASTPORT_DRIVER_DIR', meson.project_build_root() / 'userspace' / 'driver')

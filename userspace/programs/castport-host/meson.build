# SPDX-License-Identifier: MIT
host_deps = [
  control_dep,
  gst_app_dep,
  gst_audio_dep.partial_dependency(compile_args: true),
  gst_video_dep,
  libdrm_dep.partial_dependency(compile_args: true),
  loader_dep,
  pixels_dep,
]
host_lib = static_library(
  'castport-host',
  files(
    'context.cpp',
    'rate_estimator.cpp',
    'session.cpp',
    'source/decoder.cpp',
    'source/display.cpp',
    'source/film.cpp',
    'source/film_reader.cpp',
    'source/flatten.cpp',
    'source/mirror.cpp',
    'source/pattern.cpp',
    'source/piped_video.cpp',
    'source/plane_copy.cpp',
    'source/soundtrack.cpp',
    'source/source.cpp',
    'stray_sockets.cpp',
    'supervisor.cpp',
    'trace_writer.cpp',
  ),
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

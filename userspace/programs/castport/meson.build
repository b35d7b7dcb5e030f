# SPDX-License-Identifier: MIT
subdir('doctor')

castport_exe = executable(
  'castport',
  files('cast.cpp', 'doctor.cpp', 'failure.cpp', 'help.cpp', 'main.cpp', 'prompt.cpp', 'trace.cpp'),
  with_daemon ? files('attempt.cpp', 'bus_json.cpp', 'client.cpp', 'describe.cpp', 'remote.cpp', 'watch.cpp') : files('remote_absent.cpp'),
  dependencies: [cli11_dep, config_dep, with_daemon ? dbus_dep : gio_dep, doctor_dep, json_dep, settings_dep, trace_tools_dep],
  # Nothing here needs speed, and CLI11 is slow to optimise.
  override_options: ['optimization=0'],
  install: true,
)

devenv.prepend('PATH', meson.current_build_dir())

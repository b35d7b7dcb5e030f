# SPDX-License-Identifier: MIT
doctor_lib = static_library(
  'castport-doctor',
  files(
    with_daemon ? 'daemon.cpp' : 'daemon_absent.cpp',
    'desktop.cpp',
    'doctor.cpp',
    'firewall.cpp',
    'installation.cpp',
    'machine.cpp',
    'media.cpp',
    'network.cpp',
    'wifi.cpp',
  ),
  dependencies: [
    config_dep,
    gio_dep,
    link_dep,
    loader_dep,
  ],
  # Nothing here is hot.
  override_options: ['optimization=0'],
)
doctor_dep = declare_dependency(link_with: doctor_lib, dependencies: base_dep)

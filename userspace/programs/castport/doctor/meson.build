# SPDX-License-Identifier: MIT
doctor_lib = static_library(
  'castport-doctor',
  files(
    with_daemon ? 'daemon.cpp' : 'daemon_absent.cpp',
    'desktop.cpp',
    'doctor.cpp',
    'firewall.cpp',
    'installation.cpp',
    'iptables.cpp',
    'machine.cpp',
    'media.cpp',
    'network.cpp',
    'nftables.cpp',
    'ruleset.cpp',
    'trial.cpp',
    'wifi.cpp',
  ),
  dependencies: [
    with_daemon ? config_dep : connection_dep,
    driver_dep,
    gio_dep,
    gst_allocators_dep,
    json_dep,
    libdrm_dep.partial_dependency(compile_args: true),
    link_dep,
  ],
  # Nothing here is hot.
  override_options: ['optimization=0'],
)
doctor_dep = declare_dependency(link_with: doctor_lib, dependencies: base_dep)

# SPDX-License-Identifier: MIT
doctor_lib = static_library(
  'castport-doctor',
  files(
    'doctor.cpp',
    'firewall.cpp',
    'installation.cpp',
    'iptables.cpp',
    'machine.cpp',
    'media.cpp',
    'network.cpp',
    'nftables.cpp',
    'ruleset.cpp',
    'wifi.cpp',
  ),
  dependencies: [cpp.find_library('wpa_client'), driver_dep, gio_dep, json_dep, link_dep],
  # Nothing here is hot.
  override_options: ['optimization=0'],
)
doctor_dep = declare_dependency(link_with: doctor_lib, dependencies: os_dep)

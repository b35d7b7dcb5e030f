# SPDX-License-Identifier: MIT
link_sources += files(
  'control_socket.cpp',
  'dhcp.cpp',
  'formation.cpp',
  'journal.cpp',
  'key_file.cpp',
  'message.cpp',
  'netdev.cpp',
  'pairings.cpp',
  'radio.cpp',
  'redact.cpp',
  'supplicant.cpp',
  'transport.cpp',
)
link_sources += files(with_dbus ? 'network_manager.cpp' : 'network_manager_absent.cpp')
link_deps += [
  gio_dep,
  dependency('libnl-route-3.0', include_type: 'system'),
]

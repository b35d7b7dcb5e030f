# SPDX-License-Identifier: MIT
link_sources += files(
  'control_device.cpp',
  'control_socket.cpp',
  'dhcp.cpp',
  'formation.cpp',
  'journal.cpp',
  'key_file.cpp',
  'message.cpp',
  'netdev.cpp',
  'p2p_device.cpp',
  'pairings.cpp',
  'radio.cpp',
  'redact.cpp',
  'search.cpp',
  'supplicant.cpp',
  'transport.cpp',
)
if with_dbus
  link_sources += files('bus_device.cpp', 'bus_events.cpp', 'network_manager.cpp', 'wpa_bus.cpp')
else
  link_sources += files('bus_device_absent.cpp', 'network_manager_absent.cpp')
endif
link_deps += [
  gio_dep,
  dependency('libnl-route-3.0', include_type: 'system'),
]

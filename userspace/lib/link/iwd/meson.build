# SPDX-License-Identifier: MIT
link_sources += files('radios.cpp')
if with_dbus
  link_sources += files('bus.cpp', 'device.cpp', 'formation.cpp', 'routes.cpp', 'transport.cpp')
else
  link_sources += files('transport_absent.cpp')
endif

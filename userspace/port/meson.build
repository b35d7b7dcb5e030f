# SPDX-License-Identifier: MIT
port_lib = static_library(
  'castport-port',
  files('kernel_port.cpp', 'port.cpp'),
  dependencies: os_dep,
  gnu_symbol_visibility: 'hidden',
  pic: true,
)
port_dep = declare_dependency(link_with: port_lib, dependencies: os_dep)

# SPDX-License-Identifier: MIT
input_lib = static_library(
  'castport-input',
  files('devices.cpp', 'generic.cpp', 'hid.cpp'),
  dependencies: [driver_header_dep, base_dep],
)
input_dep = declare_dependency(link_with: input_lib, dependencies: [driver_header_dep, base_dep])

# SPDX-License-Identifier: MIT
settings_lib = static_library(
  'castport-settings',
  files('quirks.cpp', 'settings.cpp'),
  dependencies: [base_dep, wfd_dep],
  gnu_symbol_visibility: 'hidden',
  pic: true,
)
settings_dep = declare_dependency(link_with: settings_lib, dependencies: [base_dep, wfd_dep])

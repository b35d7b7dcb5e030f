# SPDX-License-Identifier: MIT
cursor_lib = static_library(
  'castport-cursor',
  files('image.cpp'),
  dependencies: [base_dep, dependency('libpng', include_type: 'system')],
  gnu_symbol_visibility: 'hidden',
  pic: true,
)
cursor_dep = declare_dependency(link_with: cursor_lib, dependencies: base_dep)

# SPDX-License-Identifier: MIT
os_lib = static_library(
  'castport-os',
  files('child.cpp', 'fd.cpp', 'path.cpp', 'signals.cpp', 'socket.cpp', 'terminal.cpp', 'text_file.cpp'),
  include_directories: root_inc,
  dependencies: [fmt_dep, glib_dep],
  gnu_symbol_visibility: 'hidden',
  pic: true,
)
os_dep = declare_dependency(
  link_with: os_lib,
  include_directories: root_inc,
  dependencies: [fmt_dep, threads_dep],
)

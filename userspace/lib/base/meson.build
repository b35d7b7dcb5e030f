# SPDX-License-Identifier: MIT
base_lib = static_library(
  'castport-base',
  files(
    'child.cpp',
    'fd.cpp',
    'log.cpp',
    'path.cpp',
    'signals.cpp',
    'socket.cpp',
    'terminal.cpp',
    'text.cpp',
    'text_file.cpp',
    'wait.cpp',
  ),
  include_directories: root_inc,
  dependencies: [fmt_dep, glib_dep],
  gnu_symbol_visibility: 'hidden',
  pic: true,
)
base_dep = declare_dependency(
  link_with: base_lib,
  include_directories: root_inc,
  dependencies: [fmt_dep, threads_dep],
)

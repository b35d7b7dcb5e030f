# SPDX-License-Identifier: MIT
connection_lib = static_library(
  'castport-connection',
  files('connection.cpp', 'sink.cpp', 'station.cpp', 'ways.cpp'),
  dependencies: [glib_dep, input_dep, launcher_dep, link_dep],
)
connection_dep = declare_dependency(link_with: connection_lib, dependencies: [launcher_dep, link_dep])

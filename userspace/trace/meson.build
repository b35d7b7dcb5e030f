# SPDX-License-Identifier: MIT
trace_lib = static_library(
  'castport-trace',
  files('row.cpp'),
  include_directories: root_inc,
  dependencies: fmt_dep,
)
trace_dep = declare_dependency(link_with: trace_lib, include_directories: root_inc, dependencies: fmt_dep)

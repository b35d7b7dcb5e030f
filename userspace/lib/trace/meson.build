# SPDX-License-Identifier: MIT
trace_lib = static_library(
  'castport-trace',
  files('row.cpp'),
  include_directories: root_inc,
  dependencies: fmt_dep,
)
trace_dep = declare_dependency(link_with: trace_lib, include_directories: root_inc, dependencies: fmt_dep)

# The tools are a separate library, because the host needs only the library above to write a trace.
trace_tools_lib = static_library(
  'castport-trace-tools',
  files('check.cpp', 'csv.cpp', 'json.cpp', 'perfetto.cpp', 'summary.cpp', 'table.cpp', 'timeline.cpp'),
  dependencies: [glib_dep, json_dep, base_dep, trace_dep],
)
trace_tools_dep = declare_dependency(link_with: trace_tools_lib, dependencies: [base_dep, trace_dep])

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
  files(
    'check.cpp',
    'csv.cpp',
    'distribution.cpp',
    'json.cpp',
    'overview.cpp',
    'perfetto.cpp',
    'reader.cpp',
    'summary.cpp',
    'table.cpp',
    'text_stream.cpp',
    'timeline.cpp',
    'tracerpt.cpp',
    'windows_events.cpp',
  ),
  dependencies: [glib_dep, json_dep, base_dep, trace_dep],
)
trace_tools_dep = declare_dependency(link_with: trace_tools_lib, dependencies: [base_dep, trace_dep])

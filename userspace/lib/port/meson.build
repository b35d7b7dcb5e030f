# SPDX-License-Identifier: MIT
port_deps = [base_dep, libdrm_dep.partial_dependency(compile_args: true, includes: true)]
port_lib = static_library(
  'castport-port',
  files(
    'kernel_port.cpp',
    'local_buffer.cpp',
    'local_core.cpp',
    'local_device.cpp',
    'local_screen.cpp',
    'port.cpp',
    'port_planes.cpp',
  ),
  core_sources,
  dependencies: port_deps,
  gnu_symbol_visibility: 'hidden',
  pic: true,
)
port_dep = declare_dependency(link_with: port_lib, dependencies: port_deps)

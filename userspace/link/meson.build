# SPDX-License-Identifier: MIT
link_sources = files('listener.cpp')
link_deps = [os_dep, wfd_dep, glib_dep]

subdir('direct')
subdir('network')

link_lib = static_library('castport-link', link_sources, dependencies: link_deps)
link_dep = declare_dependency(link_with: link_lib, dependencies: [os_dep, wfd_dep])

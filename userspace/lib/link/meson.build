# SPDX-License-Identifier: MIT
link_sources = files('listener.cpp', 'nl80211.cpp', 'p2p.cpp', 'pin.cpp', 'route.cpp', 'wifi_service.cpp')
link_deps = [base_dep, wfd_dep, glib_dep, dependency('libnl-genl-3.0', include_type: 'system')]

subdir('direct')
subdir('firewall')
subdir('iwd')
subdir('network')

link_lib = static_library('castport-link', link_sources, dependencies: link_deps)
link_dep = declare_dependency(link_with: link_lib, dependencies: [base_dep, wfd_dep])

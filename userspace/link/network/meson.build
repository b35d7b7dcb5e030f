# SPDX-License-Identifier: MIT
link_sources += files('network.cpp', 'signalling.cpp')

link_sources += files('avahi.cpp')
link_deps += dependency('avahi-client', include_type: 'system')

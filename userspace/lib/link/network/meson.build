# SPDX-License-Identifier: MIT
link_sources += files('network.cpp', 'signalling.cpp')

link_sources += files(avahi_dep.found() ? 'avahi.cpp' : 'avahi_absent.cpp')
link_deps += avahi_dep

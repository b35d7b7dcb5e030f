# SPDX-License-Identifier: MIT
link_sources += files('advice.cpp', 'firewall.cpp', 'probe.cpp', 'rules.cpp', 'testbed.cpp')

# SPDX-License-Identifier: MIT
host_tests += {
  'network': executable(
    'network-test',
    files('network_test.cpp'),
    dependencies: [support_dep, link_dep],
    link_depends: castport_sink,
    override_options: test_options,
  ),
}

system_tests += {
  'open-wifi': executable(
    'open-wifi-test',
    files('open_wifi_test.cpp'),
    cpp_args: '-DCASTPORT_RADIOS="@0@"'.format(meson.project_source_root() / 'tests/vm/radios'),
    dependencies: [support_dep, link_dep],
    override_options: test_options,
  ),
}

if not avahi_dep.found()
  subdir_done()
endif

system_tests += {
  'avahi': executable(
    'avahi-test',
    files('avahi_test.cpp'),
    dependencies: [support_dep, link_dep],
    link_depends: castport_sink,
    override_options: test_options,
  ),
}

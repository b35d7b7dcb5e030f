# SPDX-License-Identifier: MIT
host_tests += {
  'sink': executable(
    'sink-test',
    files('cursor_test.cpp', 'sink_test.cpp', 'source.cpp'),
    pcap_dep.found() ? files('capture_test.cpp') : [],
    dependencies: [json_dep, support_dep, sink_dep],
    link_depends: castport_sink,
    override_options: test_options,
  ),
}

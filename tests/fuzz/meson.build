# SPDX-License-Identifier: MIT
fuzz_deps = [h264_recorder_dep, link_dep, port_dep, sink_dep, trace_tools_dep]
fuzz_lib = static_library(
  'fuzz-targets',
  files('core.cpp', 'encoder.cpp', 'entry.cpp', 'parsers.cpp'),
  cpp_args: pcap_dep.found() ? '-DHAVE_PCAP' : [],
  dependencies: fuzz_deps,
  override_options: test_options,
)

host_tests += {
  'fuzz-seeds': executable(
    'seeds-test',
    files('seeds_test.cpp'),
    link_with: fuzz_lib,
    dependencies: [fuzz_deps, gtest_dep],
    override_options: test_options,
  ),
}

# ./run fuzz builds this, with clang.
if cpp.get_id() == 'clang'
  executable(
    'fuzzer',
    link_whole: fuzz_lib,
    link_args: '-fsanitize=fuzzer',
    dependencies: fuzz_deps,
    build_by_default: false,
  )
endif

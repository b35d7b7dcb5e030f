# SPDX-License-Identifier: MIT
# A library of its own keeps the core's private names apart from the cases' in a unity build.
tested_core_lib = static_library('tested-core', core_sources, override_options: test_options)

# ./run mutate builds the same cases with mutant_runner.c.
host_tests += {
  'core': executable(
    'core-test',
    files(
      'chunk_cases.c',
      'context_cases.c',
      'damage_cases.c',
      'frame_cases.c',
      'log_cases.c',
      'message_cases.c',
      'mode_cases.c',
      'plane_cases.c',
      'reader_cases.c',
      'strict_backend.c',
      'strict_ops.c',
    ),
    case_runner,
    c_args: selftest_args,
    include_directories: root_inc,
    link_with: tested_core_lib,
    dependencies: [conformance_dep, libdrm_dep, gtest_dep],
    override_options: test_options,
  ),
}

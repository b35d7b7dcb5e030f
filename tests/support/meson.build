# SPDX-License-Identifier: MIT
support_lib = static_library(
  'test-support',
  files('media.cpp', 'program.cpp', 'scratch.cpp', 'sink.cpp', 'trace.cpp'),
  dependencies: [base_dep, gtest_dep],
  override_options: test_options,
)
support_dep = declare_dependency(link_with: support_lib, dependencies: [base_dep, gtest_dep])

# SPDX-License-Identifier: MIT
host_tests += {
  'wfd': executable(
    'wfd-test',
    files(
      'cursor_test.cpp',
      'interop_test.cpp',
      'modes_test.cpp',
      'properties_test.cpp',
      'session_test.cpp',
      'syntax_test.cpp',
      'uibc_test.cpp',
    ),
    dependencies: [support_dep, wfd_dep, cpp.find_library('rapidcheck')],
    override_options: test_options,
  ),
}

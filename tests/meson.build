# SPDX-License-Identifier: MIT
gtest_dep = dependency('gtest', main: true)

# Test code is not worth the optimiser's time.
test_options = ['optimization=0']

# Each folder adds its GoogleTest programs: {name: executable}.
host_tests = {}

subdir('support')
subdir('os')

foreach name, program : host_tests
  test(name, program, suite: 'host', protocol: 'gtest', env: devenv, timeout: 600)
endforeach

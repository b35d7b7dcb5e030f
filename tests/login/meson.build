# SPDX-License-Identifier: MIT
# ./run test-login runs this, in a guest that has booted systemd.
executable(
  'login-test',
  files('access_test.cpp', 'login.cpp', 'picker_test.cpp', 'sound_test.cpp'),
  cpp_args: radio_args,
  link_with: screen_lib,
  dependencies: support_dep,
  override_options: test_options,
)

# SPDX-License-Identifier: MIT
system_tests += {
  'doctor': executable(
    'doctor-test',
    files('doctor_test.cpp'),
    dependencies: support_dep,
    link_depends: [castport_exe, default_driver],
    override_options: test_options,
  ),
}

checking_driver = shared_module(
  'checking',
  files('../../examples/driver/example.c', 'checking_driver.c'),
  name_prefix: 'castport-',
  dependencies: [driver_header_dep, threads_dep],
)
host_tests += {
  'driver-check': executable(
    'driver-check-test',
    files('driver_check_test.cpp'),
    cpp_args: [
      '-DCHECKING_DRIVER="@0@"'.format(checking_driver.full_path()),
      '-DEXAMPLE_DRIVER="@0@"'.format(meson.project_build_root() / 'examples/driver/castport-example.so'),
    ],
    dependencies: support_dep,
    override_options: test_options,
  ),
}

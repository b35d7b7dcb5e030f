# SPDX-License-Identifier: MIT
if not va_dep.found()
  subdir_done()
endif

softva = shared_module(
  'softva_drv_video',
  files('driver/entry.cpp', 'driver/h264.cpp', 'driver/objects.cpp'),
  name_prefix: '',
  dependencies: [os_dep, va_dep.partial_dependency(compile_args: true, includes: true)],
  gnu_symbol_visibility: 'hidden',
)

system_tests += {
  'va': executable(
    'va-test',
    files('va_test.cpp', '../guest/fixture.cpp'),
    cpp_args: '-DSOFTVA_FOLDER="@0@"'.format(meson.current_build_dir()),
    dependencies: [support_dep, kms_client_dep],
    link_depends: softva,
    override_options: test_options,
  ),
}

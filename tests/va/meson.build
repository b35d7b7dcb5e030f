# SPDX-License-Identifier: MIT
if not va_dep.found()
  subdir_done()
endif

softva = shared_module(
  'softva_drv_video',
  files('driver/entry.cpp', 'driver/h264.cpp', 'driver/objects.cpp'),
  name_prefix: '',
  dependencies: [
    base_dep,
    libdrm_dep.partial_dependency(compile_args: true),
    va_dep.partial_dependency(compile_args: true, includes: true),
  ],
  gnu_symbol_visibility: 'hidden',
)

fake_i915 = shared_module(
  'fake_i915',
  files('fake_i915.cpp'),
  name_prefix: '',
  dependencies: libdrm_dep.partial_dependency(compile_args: true),
)

system_tests += {
  'va': executable(
    'va-test',
    files('va_test.cpp', 'video_client.cpp', '../guest/fixture.cpp', '../guest/gpu_client.cpp'),
    cpp_args: '-DSOFTVA_FOLDER="@0@"'.format(meson.current_build_dir()),
    dependencies: [support_dep, kms_client_dep, gst_dep.partial_dependency(compile_args: true, includes: true)],
    link_depends: [fake_i915, softva],
    override_options: test_options,
  ),
}

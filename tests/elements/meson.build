# SPDX-License-Identifier: MIT
element_test_sources = files(
  'base_test.cpp',
  'bt709_test.cpp',
  'compose_test.cpp',
  'convert_test.cpp',
  'h264enc_test.cpp',
  'harness.cpp',
  'import_rules_test.cpp',
  'load_trace.cpp',
  'logging_test.cpp',
  'meta_test.cpp',
  'planes_test.cpp',
  'reading_test.cpp',
  'row_kernels_test.cpp',
  'scenes.cpp',
  'source_test.cpp',
  'wfd_test.cpp',
)
element_test_args = va_dep.found() ? ['-DWITH_VA'] : []
if x264_dep.found()
  element_test_sources += files('x264_test.cpp')
  element_test_args += '-DWITH_X264'
endif

host_tests += {
  'elements': executable(
    'elements-test',
    element_test_sources,
    cpp_args: element_test_args,
    dependencies: [
      support_dep,
      element_base_dep,
      port_dep,
      gst_base_dep,
      gst_video_dep,
      dependency('gstreamer-check-1.0', include_type: 'system'),
      libdrm_dep.partial_dependency(compile_args: true),
    ],
    link_depends: media_plugins,
    override_options: test_options,
  ),
}

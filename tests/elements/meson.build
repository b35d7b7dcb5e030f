# SPDX-License-Identifier: MIT
element_test_sources = files(
  'convert_test.cpp',
  'harness.cpp',
  'import_rules_test.cpp',
  'load_trace.cpp',
  'meta_test.cpp',
  'reading_test.cpp',
  'source_test.cpp',
  'wfd_test.cpp',
)
element_test_deps = []
if x264_dep.found()
  element_test_sources += files('scroll_test.cpp', 'x264_test.cpp')
  element_test_deps += slice_encoder_dep
endif

host_tests += {
  'elements': executable(
    'elements-test',
    element_test_sources,
    dependencies: [
      element_test_deps,
      support_dep,
      frame_meta_dep,
      port_dep,
      gst_video_dep,
      dependency('gstreamer-check-1.0', include_type: 'system'),
      libdrm_dep.partial_dependency(compile_args: true),
    ],
    link_depends: media_plugins,
    override_options: test_options,
  ),
}

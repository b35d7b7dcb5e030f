# SPDX-License-Identifier: MIT
openh264_dep = dependency('openh264', include_type: 'system')

# These files touch every pixel, so they are optimised. The fuzzer uses them too.
h264_recorder_lib = static_library(
  'h264-recorder',
  files('openh264.cpp', 'recorder.cpp', 'yuv.cpp'),
  dependencies: [encoder_dep, openh264_dep],
  override_options: ['optimization=2'],
)
h264_recorder_dep = declare_dependency(link_with: h264_recorder_lib, dependencies: encoder_dep)

h264_test_files = files('decoders.cpp', 'random_stream.cpp', 'threads_test.cpp')
# TSan is slow, and has nothing to find in the other tests.
if get_option('b_sanitize') != 'thread'
  h264_test_files += files(
    'conformance_test.cpp',
    'edge_kernels_test.cpp',
    'kernels_test.cpp',
    'rate_test.cpp',
    'screen_test.cpp',
    'syntax_test.cpp',
  )
endif

host_tests += {
  'h264': executable(
    'h264-test',
    h264_test_files,
    dependencies: [h264_recorder_dep, support_dep],
    override_options: test_options,
  ),
}

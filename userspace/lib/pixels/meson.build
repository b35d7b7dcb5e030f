# SPDX-License-Identifier: MIT
yuv_dep = cpp.find_library('yuv', has_headers: 'libyuv.h')

pixels_lib = static_library(
  'castport-pixels',
  files('band_conversion.cpp', 'bt709.cpp', 'bt709_rows.cpp', 'layout.cpp', 'painter.cpp', 'read_pixels.cpp'),
  include_directories: root_inc,
  dependencies: [libdrm_dep.partial_dependency(compile_args: true), yuv_dep],
  gnu_symbol_visibility: 'hidden',
  pic: true,
  # Processors without AVX2 rely on the vectoriser.
  override_options: ['optimization=3'],
)
pixels_dep = declare_dependency(link_with: pixels_lib, include_directories: root_inc)

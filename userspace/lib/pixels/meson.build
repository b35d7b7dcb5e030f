# SPDX-License-Identifier: MIT
yuv_dep = cpp.find_library('yuv', has_headers: 'libyuv.h')
hwy_dep = dependency('libhwy', include_type: 'system')

pixels_options = {'gnu_symbol_visibility': 'hidden', 'pic': true, 'include_directories': root_inc}
# Highway includes this file several times, which a unity build would upset.
row_kernels_lib = static_library(
  'castport-row-kernels',
  files('row_kernels.cpp'),
  dependencies: hwy_dep,
  override_options: ['optimization=3', 'unity=off'],
  kwargs: pixels_options,
)
pixels_lib = static_library(
  'castport-pixels',
  files(
    'band_conversion.cpp',
    'blend.cpp',
    'bt709.cpp',
    'bt709_rows.cpp',
    'colour_steps.cpp',
    'compositor.cpp',
    'layer.cpp',
    'layout.cpp',
    'read_pixels.cpp',
    'region.cpp',
    'rgb_reader.cpp',
    'scaler.cpp',
    'scene.cpp',
    'upright_copy.cpp',
    'yuv_reader.cpp',
  ),
  dependencies: [libdrm_dep.partial_dependency(compile_args: true), yuv_dep],
  link_with: row_kernels_lib,
  # Processors without AVX2 rely on the vectoriser.
  override_options: ['optimization=3'],
  kwargs: pixels_options,
)
pixels_dep = declare_dependency(link_with: pixels_lib, include_directories: root_inc)

# SPDX-License-Identifier: MIT
pixels_lib = static_library(
  'castport-pixels',
  files('bt709.cpp', 'read_pixels.cpp'),
  include_directories: root_inc,
  gnu_symbol_visibility: 'hidden',
  pic: true,
  # Processors without AVX2 rely on the vectoriser.
  override_options: ['optimization=3'],
)
pixels_dep = declare_dependency(link_with: pixels_lib, include_directories: root_inc)

# SPDX-License-Identifier: MIT
h264_lib = static_library(
  'castport-h264',
  files('annex_b.cpp', 'colour.cpp', 'level.cpp', 'sps.cpp'),
  include_directories: root_inc,
  gnu_symbol_visibility: 'hidden',
  pic: true,
)
h264_dep = declare_dependency(link_with: h264_lib, include_directories: root_inc)

subdir('encoder')

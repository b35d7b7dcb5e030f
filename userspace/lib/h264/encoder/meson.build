# SPDX-License-Identifier: MIT
encoder_options = {'gnu_symbol_visibility': 'hidden', 'pic': true, 'include_directories': root_inc}
# Highway includes these files several times, which a unity build would upset.
encoder_kernels_lib = static_library(
  'castport-encoder-kernels',
  files('edge_kernels_vector.cpp', 'kernels_vector.cpp'),
  dependencies: hwy_dep,
  override_options: ['optimization=3', 'unity=off'],
  kwargs: encoder_options,
)
encoder_lib = static_library(
  'castport-encoder',
  files(
    'analyser.cpp',
    'cavlc.cpp',
    'cost_model.cpp',
    'deblocker.cpp',
    'edge_kernels_scalar.cpp',
    'encoder.cpp',
    'frame.cpp',
    'headers.cpp',
    'intra.cpp',
    'kernels_scalar.cpp',
    'macroblock_writer.cpp',
    'motion_index.cpp',
    'motion_search.cpp',
    'quantiser.cpp',
    'rate_control.cpp',
    'residual.cpp',
    'slice_budget.cpp',
    'slice_coder.cpp',
    'thread_pool.cpp',
  ),
  dependencies: [base_dep, h264_dep],
  link_whole: encoder_kernels_lib,
  # One unit lets the compiler inline the work on each macroblock across the files.
  override_options: ['optimization=3', 'unity=on', 'unity_size=1000'],
  kwargs: encoder_options,
)
encoder_dep = declare_dependency(link_with: encoder_lib, dependencies: [base_dep, h264_dep, hwy_dep])

# SPDX-License-Identifier: MIT
gst_plugins_install_dir = get_option('libdir') / 'gstreamer-1.0'

frame_meta_lib = static_library(
  'castport-frame-meta',
  files('frame/band_meta.cpp', 'frame/mapped_scene.cpp', 'frame/meta.cpp', 'frame/planes_meta.cpp'),
  include_directories: root_inc,
  dependencies: [base_dep, gst_dep, libdrm_dep.partial_dependency(compile_args: true)],
  gnu_symbol_visibility: 'hidden',
  pic: true,
)
frame_meta_dep = declare_dependency(
  link_with: frame_meta_lib,
  include_directories: root_inc,
  dependencies: [base_dep, gst_dep, pixels_dep],
)

element_base_dep = declare_dependency(
  link_with: static_library(
    'castport-element-base',
    files('base/element.cpp'),
    include_directories: root_inc,
    dependencies: gst_dep,
    gnu_symbol_visibility: 'hidden',
    pic: true,
  ),
  dependencies: frame_meta_dep,
)

gst_allocators_dep = dependency('gstreamer-allocators-1.0', include_type: 'system')
gst_pbutils_dep = dependency('gstreamer-pbutils-1.0', include_type: 'system')
gst_rtp_dep = dependency('gstreamer-rtp-1.0', include_type: 'system')
va_dep = dependency('libva-drm', version: '>= 1.8', required: get_option('va'), include_type: 'system')
x264_dep = dependency('x264', required: get_option('x264'), include_type: 'system')

encoder_element_dep = declare_dependency(
  link_with: static_library(
    'castport-encoder-element',
    files('encoder/negotiation.cpp'),
    dependencies: [gst_pbutils_dep, gst_video_dep, h264_dep],
    gnu_symbol_visibility: 'hidden',
    pic: true,
  ),
  dependencies: [base_dep, element_base_dep, gst_pbutils_dep, gst_video_dep, h264_dep],
)

plugin_options = {
  'cpp_args': '-DPACKAGE="castport"',
  'gnu_symbol_visibility': 'hidden',
  'install': true,
  'install_dir': gst_plugins_install_dir,
}

media_plugins = [
  shared_module(
    'gstcastportsrc',
    files('source/element.cpp', 'source/flattener.cpp', 'source/frame_allocator.cpp', 'source/standalone_monitor.cpp'),
    dependencies: [element_base_dep, gst_allocators_dep, gst_base_dep, gst_video_dep, port_dep, wfd_dep],
    kwargs: plugin_options,
  ),
  shared_module(
    'gstcastportconvert',
    files('convert/element.cpp', 'convert/negotiation.cpp'),
    dependencies: [element_base_dep, gst_base_dep, gst_video_dep],
    kwargs: plugin_options,
  ),
  shared_module(
    'gstcastporth264',
    files('h264/element.cpp'),
    dependencies: [encoder_element_dep, encoder_dep],
    kwargs: plugin_options,
  ),
  shared_module(
    'gstcastportwfd',
    files('wfd/multiplexer.cpp', 'wfd/plugin.cpp', 'wfd/rtppay.cpp', 'wfd/tsmux.cpp'),
    dependencies: [element_base_dep, gst_pbutils_dep, gst_rtp_dep, h264_dep, wfd_dep],
    kwargs: plugin_options,
  ),
]

if va_dep.found()
  media_plugins += shared_module(
    'gstcastportva',
    files(
      'convert/negotiation.cpp',
      'va/coherence.cpp',
      'va/converter.cpp',
      'va/element.cpp',
      'va/gpu_input.cpp',
      'va/imports.cpp',
      'va/inline_filter.cpp',
      'va/trials.cpp',
    ),
    dependencies: [
      dependency('dl'),
      element_base_dep,
      gst_allocators_dep,
      gst_video_dep,
      libdrm_dep.partial_dependency(compile_args: true),
      base_dep,
      va_dep,
      yuv_dep,
    ],
    kwargs: plugin_options,
  )
endif

if x264_dep.found()
  media_plugins += shared_module(
    'gstcastportx264',
    files('x264/element.cpp', 'x264/encoder.cpp', 'x264/slice_syntax.cpp', 'x264/sweep.cpp'),
    dependencies: [encoder_element_dep, x264_dep, yuv_dep],
    kwargs: plugin_options,
  )
endif

devenv.prepend('GST_PLUGIN_PATH', meson.current_build_dir())

# SPDX-License-Identifier: MIT
gst_plugins_install_dir = get_option('libdir') / 'gstreamer-1.0'

frame_meta_lib = static_library(
  'castport-frame-meta',
  files('frame/meta.cpp'),
  include_directories: root_inc,
  dependencies: gst_dep,
  gnu_symbol_visibility: 'hidden',
  pic: true,
)
frame_meta_dep = declare_dependency(
  link_with: frame_meta_lib,
  include_directories: root_inc,
  dependencies: gst_dep,
)

devenv.prepend('GST_PLUGIN_PATH', meson.current_build_dir())

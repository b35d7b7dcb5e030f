# SPDX-License-Identifier: MIT
pcap_dep = dependency('libpcap', version: '>= 1.10', required: get_option('pcap'), include_type: 'system')
sink_lib = static_library(
  'castport-sink',
  files(
    pcap_dep.found() ? 'capture.cpp' : 'capture_absent.cpp',
    'command.cpp',
    'cursor_receiver.cpp',
    'observer.cpp',
    'offer.cpp',
    'picture_assembler.cpp',
    'receiver.cpp',
    'reception.cpp',
    'recorder.cpp',
    'reorder.cpp',
    'snapshot.cpp',
    'survey.cpp',
    'tcp_stream.cpp',
  ),
  dependencies: [base_dep, cursor_dep, h264_dep, wfd_dep, gst_app_dep, gst_video_dep, pcap_dep],
)
sink_dep = declare_dependency(link_with: sink_lib, dependencies: [base_dep, cursor_dep, wfd_dep])

castport_sink = executable(
  'castport-sink',
  files('comparison.cpp', 'direct.cpp', 'main.cpp', 'network.cpp', 'report.cpp'),
  dependencies: [sink_dep, link_dep, cli11_dep, glib_dep, json_dep],
  # Nothing here is hot, and CLI11 is slow to optimise.
  override_options: ['optimization=0'],
  install: true,
)
devenv.prepend('PATH', meson.current_build_dir())

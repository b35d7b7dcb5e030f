# SPDX-License-Identifier: MIT
wfd_lib = static_library(
  'wfd',
  files(
    'capabilities.cpp',
    'channel.cpp',
    'edid.cpp',
    'edid_builder.cpp',
    'edid_layout.cpp',
    'format.cpp',
    'information_element.cpp',
    'mice.cpp',
    'mode.cpp',
    'negotiation.cpp',
    'parameters.cpp',
    'rtsp.cpp',
    'session.cpp',
    'sink_offer.cpp',
    'sink_session.cpp',
    'source_messages.cpp',
    'source_session.cpp',
    'text.cpp',
  ),
  include_directories: root_inc,
  dependencies: fmt_dep,
  gnu_symbol_visibility: 'hidden',
  pic: true,
)
wfd_dep = declare_dependency(link_with: wfd_lib, include_directories: root_inc, dependencies: fmt_dep)

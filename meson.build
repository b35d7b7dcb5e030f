# SPDX-License-Identifier: MIT
project(
  'castport',
  ['c', 'cpp'],
  version: '0.2.0',
  license: ['MIT', 'GPL-2.0-only OR MIT'],
  meson_version: '>= 1.0.0',
  default_options: ['c_std=gnu11', 'cpp_std=c++20', 'warning_level=2', 'buildtype=plain', 'optimization=2'],
)

cpp = meson.get_compiler('cpp')
add_project_arguments(
  '-D_GNU_SOURCE',
  '-DCASTPORT_VERSION="@0@"'.format(meson.project_version()),
  # Designated initialisers leave the other members zero on purpose.
  '-Wno-missing-field-initializers',
  language: ['c', 'cpp'],
)

# A small picture's cost is mostly cache misses, because the CPU has slept since the last one. These
# flags keep code out of its path. GLib 2.76 and later drop the cast checks by themselves.
if get_option('optimization') not in ['0', 'g']
  add_project_arguments(cpp.get_supported_arguments('-fno-plt'), '-DG_DISABLE_CAST_CHECKS', language: ['c', 'cpp'])
endif

# Every include names its file from the top of the tree.
root_inc = include_directories('.')
devenv = environment()

threads_dep = dependency('threads')
fmt_dep = dependency('fmt')
json_dep = dependency('nlohmann_json')
cli11_dep = dependency('CLI11')
cpp.has_header('tl/expected.hpp', required: true)
glib_dep = dependency('glib-2.0', include_type: 'system')
gio_dep = dependency('gio-unix-2.0', include_type: 'system')
libdrm_dep = dependency('libdrm', include_type: 'system')
gst_dep = dependency('gstreamer-1.0', version: '>= 1.22', include_type: 'system')
gst_app_dep = dependency('gstreamer-app-1.0', include_type: 'system')
gst_audio_dep = dependency('gstreamer-audio-1.0', include_type: 'system')
gst_base_dep = dependency('gstreamer-base-1.0', include_type: 'system')
gst_video_dep = dependency('gstreamer-video-1.0', include_type: 'system')

with_dbus = get_option('dbus').allowed()
with_daemon = get_option('daemon').require(with_dbus, error_message: 'castportd needs D-Bus').allowed()
avahi_dep = dependency(
  'avahi-client',
  required: get_option('avahi').require(with_dbus, error_message: 'Avahi needs D-Bus'),
  include_type: 'system',
)
agent_option = get_option('agent').require(with_daemon, error_message: 'castport-agent needs castportd')
pulse_dep = dependency('libpulse', required: agent_option, include_type: 'system')
pipewire_dep = dependency('libpipewire-0.3', required: agent_option, include_type: 'system')
with_agent = pulse_dep.found() and pipewire_dep.found()
adwaita_dep = dependency(
  'libadwaita-1',
  version: '>= 1.2',
  required: get_option('picker').require(with_daemon, error_message: 'castport-displays needs castportd'),
  include_type: 'system',
)
with_picker = adwaita_dep.found()
with_mirror = get_option('mirror').allowed()

subdir('kernel/core')
subdir('userspace/include')
subdir('userspace/lib/base')
subdir('wfd')
subdir('userspace/lib')
subdir('examples/driver')
subdir('examples/dbus')
subdir('examples/draw')
subdir('examples/video-menu')
subdir('gst-plugins')
subdir('userspace/driver')
subdir('userspace/po')
subdir('userspace/programs')
subdir('man')
subdir('completions')

if get_option('tests')
  subdir('tests')
endif

meson.add_devenv(devenv)

summary(
  {
    'dbus': with_dbus,
    'daemon': with_daemon,
    'agent': with_agent,
    'picker': with_picker,
    'avahi': avahi_dep.found(),
    'mirror': with_mirror,
    'pcap': pcap_dep.found(),
    'va': va_dep.found(),
    'x264': x264_dep.found(),
  },
  bool_yn: true,
)

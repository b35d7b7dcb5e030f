# SPDX-License-Identifier: MIT
driver_deps = [cursor_dep, driver_header_dep, frame_meta_dep, gio_dep, gst_app_dep, gst_audio_dep, gst_rtp_dep, gst_video_dep, h264_dep, pixels_dep, port_dep, settings_dep, va_dep, wfd_dep]

driver_lib = static_library(
  'castport-driver',
  files(
    'back_channel.cpp',
    'cast_session.cpp',
    'cast_session_rate.cpp',
    'cast_session_settings.cpp',
    'cursor/cursor_port.cpp',
    'cursor/plane_reader.cpp',
    'cursor/sender.cpp',
    'host_port.cpp',
    'idr_schedule.cpp',
    'media/audio.cpp',
    'media/audio_encoder.cpp',
    'media/audio_feed.cpp',
    'media/audio_timeline.cpp',
    'media/channels.cpp',
    'media/choice.cpp',
    'media/encoder_control.cpp',
    'media/encoder_pipeline.cpp',
    'media/encoders.cpp',
    'media/film_source.cpp',
    'media/link_meter.cpp',
    'media/loopback_source.cpp',
    'media/media_stream.cpp',
    'media/nvenc.cpp',
    'media/packet_writer.cpp',
    'media/pipeline.cpp',
    'media/pipeline_source.cpp',
    'media/rtcp.cpp',
    'media/sender.cpp',
    'media/silence_repeater.cpp',
    'media/slice_queue.cpp',
    'media/stream_timing.cpp',
    'rtsp_connection.cpp',
    'session_sockets.cpp',
    va_dep.found() ? ['media/va.cpp', 'media/va_capabilities.cpp'] : 'media/va_absent.cpp',
    'format_plan.cpp',
    'rate_policy.cpp',
  ),
  cpp_args: '-DCASTPORT_PLUGIN_DIR="@0@"'.format(get_option('prefix') / gst_plugins_install_dir),
  dependencies: driver_deps,
  gnu_symbol_visibility: 'hidden',
  pic: true,
)
driver_dep = declare_dependency(link_with: driver_lib, dependencies: driver_deps)

default_driver = shared_module(
  'castport-default',
  files('check/checks.cpp', 'check/round_trip.cpp', 'entry.cpp'),
  name_prefix: '',
  dependencies: [driver_dep, gst_allocators_dep, libdrm_dep.partial_dependency(compile_args: true)],
  # GStreamer cannot be unloaded.
  link_args: '-Wl,-z,nodelete',
  gnu_symbol_visibility: 'hidden',
  install: true,
  install_dir: get_option('libdir') / 'castport',
)

subdir('data')

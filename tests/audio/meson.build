# SPDX-License-Identifier: MIT
host_tests += {
  'audio': executable(
    'audio-test',
    files('latency_test.cpp', 'silence_test.cpp', 'source_test.cpp', 'sync_test.cpp', 'timeline_test.cpp'),
    dependencies: [support_dep, driver_dep],
    link_depends: media_plugins,
    override_options: test_options,
  ),
}

system_tests += {
  'audio-card': executable(
    'audio-card-test',
    files('card_test.cpp'),
    cpp_args: '-DCASTPORT_AUDIO_DATA="@0@"'.format(audio_card_data),
    dependencies: support_dep,
    override_options: test_options,
  ),
}

# SPDX-License-Identifier: MIT
# ./run bench runs these, from a build folder of its own.
bench_chain = executable(
  'bench-chain',
  files(
    'chain.cpp',
    'desktop.cpp',
    'figures.cpp',
    'grain.cpp',
    'judge.cpp',
    'layers.cpp',
    'main.cpp',
    'planes.cpp',
    'pointer.cpp',
    'scene.cpp',
    'text.cpp',
    'wire.cpp',
  ),
  dependencies: [dependency('freetype2', include_type: 'system'), host_dep, sink_dep, yuv_dep],
  # Drawing must keep up with the screen, and relies on the vectoriser.
  override_options: ['optimization=3'],
)
executable('bench-commit', files('commit.cpp'), dependencies: [kms_client_dep, port_dep, wfd_dep])

alias_target('bench-scenes', bench_chain, default_driver, media_plugins)
alias_target('bench-sessions', castport_exe, castport_sink, host_exe)

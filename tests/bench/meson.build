# SPDX-License-Identifier: MIT
# ./run bench builds and runs these.
executable(
  'bench-chain',
  files('chain.cpp', 'judge.cpp', 'main.cpp', 'wire.cpp', 'workload.cpp'),
  dependencies: [dependency('freetype2', include_type: 'system'), host_dep, sink_dep],
  override_options: ['optimization=3'],
  build_by_default: false,
)
executable(
  'bench-commit',
  files('commit.cpp'),
  dependencies: [kms_client_dep, port_dep, wfd_dep],
  build_by_default: false,
)

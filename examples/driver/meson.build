# SPDX-License-Identifier: MIT
shared_module(
  'example',
  files('example.c'),
  name_prefix: 'castport-',
  dependencies: [driver_header_dep, threads_dep],
)

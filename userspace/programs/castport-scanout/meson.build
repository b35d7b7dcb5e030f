# SPDX-License-Identifier: MIT
if not with_mirror
  subdir_done()
endif

scanout_exe = executable(
  'castport-scanout',
  files('card.cpp', 'main.cpp', 'properties.cpp'),
  dependencies: [control_dep, libdrm_dep],
  install: true,
  install_dir: host_dir,
)
devenv.set('CASTPORT_SCANOUT', scanout_exe.full_path())

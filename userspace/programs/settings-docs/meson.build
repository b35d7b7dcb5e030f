# SPDX-License-Identifier: MIT
# The files that this tool writes are committed, so no build has to run it.
settings_docs_exe = executable(
  'settings-docs',
  files('describe.cpp', 'main.cpp', 'man.cpp', 'markdown.cpp', 'sample.cpp'),
  dependencies: settings_dep,
  override_options: ['optimization=0'],
  build_by_default: get_option('tests'),
)

if meson.can_run_host_binaries()
  run_target('update-settings-docs', command: [settings_docs_exe, '--write', meson.project_source_root()])
endif

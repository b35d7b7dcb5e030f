# SPDX-License-Identifier: MIT
settings_lib = static_library(
  'castport-settings',
  files('bus_options.cpp', 'changes.cpp', 'quirks.cpp', 'settings.cpp', 'spellings.cpp', 'values.cpp'),
  dependencies: [base_dep, glib_dep, wfd_dep],
  gnu_symbol_visibility: 'hidden',
  pic: true,
)
settings_dep = declare_dependency(link_with: settings_lib, dependencies: [base_dep, glib_dep, wfd_dep])

# Only a build with the daemon reads castport.toml, and so needs toml++.
config_file_dep = declare_dependency()
if not with_daemon
  subdir_done()
endif

config_path = get_option('prefix') / get_option('sysconfdir') / 'castport' / 'castport.toml'
# A system service's configuration is in /etc whatever the prefix, unless the packager sets sysconfdir.
if get_option('sysconfdir') == 'etc'
  config_path = '/etc/castport/castport.toml'
endif

config_file_lib = static_library(
  'castport-config-file',
  files('config_file.cpp'),
  cpp_args: '-DCASTPORT_CONFIG_PATH="@0@"'.format(config_path),
  dependencies: [settings_dep, dependency('tomlplusplus', include_type: 'system')],
  # The file is read once, and toml++ is slow to optimise.
  override_options: ['optimization=0'],
)
config_file_dep = declare_dependency(link_with: config_file_lib, dependencies: settings_dep)

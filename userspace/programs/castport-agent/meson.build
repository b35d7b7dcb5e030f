# SPDX-License-Identifier: MIT
if not with_agent
  subdir_done()
endif

executable(
  'castport-agent',
  files('main.cpp', 'notification.cpp', 'pipewire_node.cpp', 'sound_server.cpp', 'tv_output.cpp'),
  cpp_args: gettext_args,
  dependencies: [base_dep, dbus_dep, pipewire_dep, pulse_dep],
  override_options: ['optimization=0'],
  install: true,
  install_dir: host_dir,
)
devenv.prepend('PATH', meson.current_build_dir())

foreach name, folder : {
  'castport-agent.service': 'lib/systemd/user',
  'org.castport.Agent.service': get_option('datadir') / 'dbus-1/services',
}
  configure_file(
    input: 'data' / name + '.in',
    output: name,
    configuration: {'libexecdir': get_option('prefix') / host_dir},
    install_dir: folder,
  )
endforeach
install_symlink(
  'castport-agent.service',
  pointing_to: '../castport-agent.service',
  install_dir: 'lib/systemd/user/default.target.wants',
)

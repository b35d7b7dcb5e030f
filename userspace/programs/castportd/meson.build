# SPDX-License-Identifier: MIT
# `castport cast` needs the group and its access to the control node too.
install_data('data/70-castport.rules', install_dir: 'lib/udev/rules.d')
install_data('data/sysusers.conf', rename: 'castport.conf', install_dir: 'lib/sysusers.d')
install_data('data/20-castport.conf', install_dir: get_option('datadir') / 'X11' / 'xorg.conf.d')

if not with_daemon
  subdir_done()
endif

daemon_deps = [config_dep, dbus_dep, json_dep, settings_dep]
daemon_lib = static_library(
  'castportd',
  files(
    'access.cpp',
    'bus.cpp',
    'bus_values.cpp',
    'caller_prompter.cpp',
    'daemon.cpp',
    'diagnosis.cpp',
    'login.cpp',
    'service.cpp',
    'service_settings.cpp',
    'sink_store.cpp',
    'worker.cpp',
  ),
  dependencies: daemon_deps,
  # Nothing here needs speed, so optimising would only slow the build down.
  override_options: ['optimization=0'],
)
daemon_dep = declare_dependency(link_with: daemon_lib, dependencies: daemon_deps)

daemon_exe = executable(
  'castportd',
  files('main.cpp'),
  dependencies: daemon_dep,
  override_options: ['optimization=0'],
  install: true,
  install_dir: get_option('sbindir'),
)
devenv.prepend('PATH', meson.current_build_dir())

# D-Bus, systemd and udev read these from folders that do not depend on the architecture.
dbus_dir = get_option('datadir') / 'dbus-1'
install_data(interface_xml, install_dir: dbus_dir / 'interfaces')
# The system bus looks for policies only in /usr and /etc.
policy_dir = get_option('prefix') == '/usr' ? dbus_dir : '/etc/dbus-1'
install_data('data/org.castport.Castport1.conf', install_dir: policy_dir / 'system.d')
# Older versions of polkit look for actions only in /usr.
install_data('data/org.castport.Castport1.policy', install_dir: get_option('prefix') == '/usr' ? get_option('datadir') / 'polkit-1/actions' : '/usr/share/polkit-1/actions')
install_data('data/tmpfiles.conf', rename: 'castport.conf', install_dir: 'lib/tmpfiles.d')
install_data('data/castport.toml', install_dir: get_option('datadir') / 'doc' / 'castport')
foreach name, folder : {
  'castportd.service': 'lib/systemd/system',
  'org.castport.Castport1.service': dbus_dir / 'system-services',
}
  configure_file(
    input: 'data' / name + '.in',
    output: name,
    configuration: {
      'libdir': get_option('prefix') / get_option('libdir'),
      'sbindir': get_option('prefix') / get_option('sbindir'),
    },
    install_dir: folder,
  )
endforeach

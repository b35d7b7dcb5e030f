# SPDX-License-Identifier: MIT
if not with_daemon
  subdir_done()
endif

executable(
  'castport-firewall-check',
  files('main.cpp'),
  dependencies: link_dep,
  install: true,
  install_dir: host_dir,
)
install_data('data/castport-firewall-check.socket', install_dir: 'lib/systemd/system')
configure_file(
  input: 'data/castport-firewall-check@.service.in',
  output: 'castport-firewall-check@.service',
  configuration: {'hostdir': get_option('prefix') / host_dir},
  install_dir: 'lib/systemd/system',
)

# firewalld looks only in /usr/lib and /etc, and ufw only in /etc.
firewalld_dir = get_option('prefix') == '/usr' ? 'lib/firewalld' : '/etc/firewalld'
install_data('data/firewalld-service.xml', rename: 'castport.xml', install_dir: firewalld_dir / 'services')
install_data('data/firewalld-zone.xml', rename: 'castport.xml', install_dir: firewalld_dir / 'zones')
install_data('data/ufw-profile', rename: 'castport', install_dir: '/etc/ufw/applications.d')

# SPDX-License-Identifier: MIT
drivers_dir = get_option('libdir') / 'castport'

# What a driver is built against, in this tree and outside it.
driver_header_dep = declare_dependency(
  include_directories: include_directories('include', '../../kernel/uapi'),
)
install_headers('include/castport/driver.h', subdir: 'castport/castport')
install_headers('../../kernel/uapi/castport.h', subdir: 'castport')
import('pkgconfig').generate(
  name: 'castport-driver',
  description: 'The interface of Castport user-mode drivers',
  subdirs: 'castport',
  variables: ['driverdir=${prefix}/' + drivers_dir],
)

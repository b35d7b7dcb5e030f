# SPDX-License-Identifier: MIT
drivers_dir = get_option('libdir') / 'castport'

# What a driver is built against, in this tree and outside it.
driver_header_dep = declare_dependency(
  include_directories: include_directories('.', '../../kernel/uapi'),
)
install_headers('castport/driver.h', 'castport/driver_check.h', subdir: 'castport/castport')
install_headers('../../kernel/uapi/castport.h', subdir: 'castport')
import('pkgconfig').generate(
  name: 'castport-driver',
  description: 'The interface of Castport user-mode drivers',
  subdirs: 'castport',
  # Under `meson devenv` the two headers are still in their own folders.
  extra_cflags: ['-I${abidir}', '-I${uapidir}'],
  variables: {
    'abidir': '${includedir}/castport',
    'uapidir': '${includedir}/castport',
    'driverdir': '${prefix}' / drivers_dir,
  },
  uninstalled_variables: {'abidir': '${srcdir}/userspace/include', 'uapidir': '${srcdir}/kernel/uapi'},
)

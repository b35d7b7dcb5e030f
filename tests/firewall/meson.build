# SPDX-License-Identifier: MIT
unbound_driver = shared_module(
  'unbound',
  files('unbound_driver.c'),
  name_prefix: 'castport-',
  dependencies: driver_header_dep,
)
firewall_rig = static_library(
  'firewall-rig',
  files('rig.cpp'),
  cpp_args: '-DSOURCE_ROOT="@0@"'.format(meson.project_source_root()),
  dependencies: [support_dep, gtest_dep],
  override_options: test_options,
)
foreach name, source : {'firewall': 'firewall_test.cpp', 'vpn': 'vpn_test.cpp'}
  system_tests += {
    name: executable(
      name + '-test',
      files(source),
      cpp_args: [
        '-DSOURCE_ROOT="@0@"'.format(meson.project_source_root()),
        '-DUNBOUND_DRIVER="@0@"'.format(unbound_driver.full_path()),
      ],
      link_with: firewall_rig,
      dependencies: support_dep,
      override_options: test_options,
    ),
  }
endforeach

# For ./run test-firewalls.
executable(
  'front-ends-test',
  files('front_ends_test.cpp'),
  cpp_args: '-DSOURCE_ROOT="@0@"'.format(meson.project_source_root()),
  link_with: firewall_rig,
  dependencies: support_dep,
  override_options: test_options,
)

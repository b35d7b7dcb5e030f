# SPDX-License-Identifier: MIT
radio_args = '-DCASTPORT_RADIOS="@0@"'.format(meson.project_source_root() / 'tests/vm/radios')
radio_fixture = static_library(
  'radio-fixture',
  files('fixture.cpp', 'network_manager.cpp'),
  cpp_args: radio_args,
  dependencies: [support_dep, link_dep],
  override_options: test_options,
)
foreach name, sources : {
  'radio': files('hidden_owner_test.cpp', 'radio_test.cpp'),
  'radio-services': files('services_test.cpp'),
}
  system_tests += {
    name: executable(
      name + '-test',
      sources,
      cpp_args: radio_args,
      link_with: radio_fixture,
      dependencies: [support_dep, link_dep],
      override_options: test_options,
    ),
  }
endforeach

# SPDX-License-Identifier: MIT
kms_client_lib = static_library(
  'kms-client',
  files('kms.c', 'kms_commit.c'),
  dependencies: libdrm_dep,
  override_options: test_options,
)
kms_client_dep = declare_dependency(link_with: kms_client_lib, include_directories: root_inc, dependencies: libdrm_dep)

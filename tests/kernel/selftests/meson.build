# SPDX-License-Identifier: MIT
kms_client_lib = static_library(
  'kms-client',
  files('kms.c', 'kms_commit.c'),
  dependencies: libdrm_dep,
  override_options: test_options,
)
kms_client_dep = declare_dependency(link_with: kms_client_lib, include_directories: root_inc, dependencies: libdrm_dep)

# As in the kernel, a callback need not use its argument.
selftest_args = ['-Wno-unused-parameter']
# The cases include uapi/castport.h from the driver's folder, wherever that is.
driver_folder_dep = declare_dependency(include_directories: include_directories('../../../kernel'))

cases_lib = static_library(
  'cases',
  files('check.c', 'job.c', 'planes.c', 'session.c'),
  c_args: selftest_args,
  dependencies: [driver_folder_dep, libdrm_dep],
  override_options: test_options,
)
conformance_lib = static_library(
  'conformance',
  files(
    'conform_chunk.c',
    'conform_frame.c',
    'conform_ioctl.c',
    'conform_log.c',
    'conform_planes.c',
    'conform_poll.c',
    'conform_reader.c',
    'conform_session.c',
    'conform_target.c',
  ),
  c_args: selftest_args,
  dependencies: [driver_folder_dep, libdrm_dep],
  override_options: test_options,
)
# Cases register themselves, so the linker must keep every object.
conformance_dep = declare_dependency(link_whole: conformance_lib, link_with: cases_lib, dependencies: [driver_folder_dep, threads_dep])

# The Makefile builds these two programs without Meson. It also builds devicetree and stress.
selftest_lib = static_library(
  'selftest',
  files('device.c', 'system.c', 'tap.c'),
  c_args: selftest_args,
  dependencies: [driver_folder_dep, kms_client_dep],
  override_options: test_options,
)
selftest_dep = declare_dependency(
  link_whole: selftest_lib,
  link_with: cases_lib,
  dependencies: [driver_folder_dep, kms_client_dep, threads_dep],
)
guest_tap_tests += {
  'kernel-conformance': executable('conformance', dependencies: [conformance_dep, selftest_dep]),
  'kernel-driver': executable(
    'driver',
    files(
      'driver_connector.c',
      'driver_cursor.c',
      'driver_frame.c',
      'driver_lifetime.c',
      'driver_miniport.c',
      'driver_pattern.c',
      'driver_planes.c',
      'driver_trace.c',
      'driver_writeback.c',
    ),
    c_args: selftest_args,
    dependencies: selftest_dep,
    override_options: test_options,
  ),
}

# SPDX-License-Identifier: MIT
gtest_dep = dependency('gtest', main: true)

# Test code is not worth the optimiser's time.
test_options = ['optimization=0']

# Each folder adds its GoogleTest programs: {name: executable}.
host_tests = {}
# The same for programs that need the module, and for those of them that print TAP.
guest_tests = {}
guest_tap_tests = {}
# Guest programs whose subject is not the module. One kernel is enough for them.
system_tests = {}
# The system tests that take minutes, and run only when asked for.
long_tests = ['iwd', 'radio-services', 'vpn']

subdir('support')
subdir('kernel/selftests')
subdir('options')
subdir('base')
subdir('settings')
subdir('parity')
subdir('port')
subdir('h264')
subdir('kernel/core')
subdir('elements')
subdir('session')
subdir('guest')
subdir('audio')
subdir('va')
subdir('sink')
subdir('network')
if with_daemon and avahi_dep.found()
  subdir('doctor')
endif
subdir('wfd')
subdir('host')
subdir('link')
subdir('radio')
if with_dbus
  subdir('iwd')
endif
if with_daemon
  subdir('daemon')
  subdir('firewall')
  subdir('manual')
  subdir('systemd')
endif
if with_agent and with_picker
  subdir('picker')
  subdir('login')
endif
if with_daemon and va_dep.found() and x264_dep.found()
  subdir('compat')
endif
subdir('input')
subdir('fuzz')
subdir('bench')
subdir('desktops')
subdir('dts')
subdir('trace')

# ./run test also runs these under a sanitizer. They test code in their own process, and those for
# TSan have no GLib threads, whose locks it cannot see.
sanitized = {
  'core': ['asan', 'tsan'],
  'elements': 'asan',
  'fuzz-seeds': 'asan',
  'h264': ['asan', 'tsan'],
  'link': 'asan',
  'base': 'asan',
  'port': ['asan', 'tsan'],
  'session': ['asan', 'tsan'],
  'wfd': 'asan',
}
foreach name, program : host_tests
  test(name, program, suite: ['host', sanitized.get(name, [])], protocol: 'gtest', env: devenv, timeout: 600)
endforeach

# ./run test runs these in the virtual machine; a plain `meson test` leaves them out.
foreach protocol, programs : {'tap': guest_tap_tests, 'gtest': guest_tests}
  foreach name, program : programs
    test(name, program, suite: 'guest', protocol: protocol, env: devenv, timeout: 900)
  endforeach
endforeach
foreach name, program : system_tests
  suite = name in long_tests ? 'long' : 'system'
  test(name, program, suite: suite, protocol: 'gtest', env: devenv, timeout: 1200)
endforeach
add_test_setup('host', exclude_suites: ['guest', 'system', 'long'], is_default: true)

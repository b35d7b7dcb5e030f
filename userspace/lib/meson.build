# SPDX-License-Identifier: MIT
subdir('port')
subdir('pixels')
subdir('trace')
subdir('input')
subdir('settings')
subdir('link')
subdir('session')
subdir('dbus')

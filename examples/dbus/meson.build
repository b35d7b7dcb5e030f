# SPDX-License-Identifier: MIT
dbus_example = executable('connect', files('connect.c'), dependencies: gio_dep)

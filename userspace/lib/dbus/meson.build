# SPDX-License-Identifier: MIT
interface_xml = meson.current_source_dir() / 'org.castport.Castport1.xml'

if not with_daemon
  subdir_done()
endif

# The skeleton for castportd and the proxy for castport, as the type CastportDaemon.
dbus_generated = import('gnome').gdbus_codegen(
  'generated',
  sources: 'org.castport.Castport1.xml',
  namespace: 'Castport',
  annotations: [['org.castport.Castport1', 'org.gtk.GDBus.C.Name', 'Daemon']],
)
dbus_lib = static_library(
  'castport-dbus',
  dbus_generated,
  dependencies: gio_dep,
  override_options: ['optimization=0', 'unity=off', 'warning_level=1'],
)
dbus_dep = declare_dependency(sources: dbus_generated[1], link_with: dbus_lib, dependencies: gio_dep)

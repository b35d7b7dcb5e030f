# SPDX-License-Identifier: MIT
if not with_picker
  subdir_done()
endif

resources = import('gnome').compile_resources('resources', 'data/resources.xml', source_dir: 'data')
executable(
  'castport-displays',
  files('daemon.cpp', 'main.cpp', 'pin_dialog.cpp', 'session_page.cpp', 'tv_list.cpp', 'window.cpp'),
  # Later versions deprecate the dialog that Debian 12's libadwaita has.
  cpp_args: [gettext_args, '-DADW_VERSION_MIN_REQUIRED=ADW_VERSION_1_2'],
  link_whole: static_library('castport-displays-resources', resources, dependencies: gio_dep, override_options: ['unity=off']),
  dependencies: [adwaita_dep, base_dep, dbus_dep],
  override_options: ['optimization=0'],
  install: true,
)
devenv.prepend('PATH', meson.current_build_dir())

install_data('data/org.castport.Displays.svg', install_dir: get_option('datadir') / 'icons/hicolor/scalable/apps')
picker_data = {}
foreach type, file : {'desktop': ['desktop', 'applications'], 'xml': ['metainfo.xml', 'metainfo']}
  picker_data += {
    type: import('i18n').merge_file(
      input: 'data/org.castport.Displays.' + file[0] + '.in',
      output: 'org.castport.Displays.' + file[0],
      type: type,
      po_dir: meson.project_source_root() / 'userspace/po',
      install: true,
      install_dir: get_option('datadir') / file[1],
    ),
  }
endforeach

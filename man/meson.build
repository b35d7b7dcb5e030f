# SPDX-License-Identifier: MIT
install_man('castport.1', 'castport-sink.1')
if with_daemon
  install_man('castport.toml.5', 'castportd.8')
endif
if with_picker
  install_man('castport-displays.1')
endif

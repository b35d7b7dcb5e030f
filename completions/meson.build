# SPDX-License-Identifier: MIT
bash_dir = get_option('datadir') / 'bash-completion' / 'completions'
install_data('castport.bash', rename: 'castport', install_dir: bash_dir)
install_symlink('castport-sink', pointing_to: 'castport', install_dir: bash_dir)
install_data('castport.zsh', rename: '_castport', install_dir: get_option('datadir') / 'zsh' / 'site-functions')

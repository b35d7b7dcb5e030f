# SPDX-License-Identifier: MIT
# These files turn an snd-aloop card into the TV's audio output.
install_data('castport-audio.conf', install_dir: 'lib/modprobe.d')
install_data('castport-audio-load.conf', rename: 'castport-audio.conf', install_dir: 'lib/modules-load.d')
install_data('79-castport-audio.rules', install_dir: 'lib/udev/rules.d')
audio_card_data = meson.current_source_dir()

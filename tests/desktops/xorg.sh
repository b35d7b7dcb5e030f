# SPDX-License-Identifier: MIT
# shellcheck shell=bash
# Xorg leaves hotplug to a settings daemon, whose part xrandr plays.

export DISPLAY=:0

start_desktop() {
	cat >/run/xorg.conf <<-END
		Section "Device"
			Identifier "castport"
			Driver "modesetting"
			Option "kmsdev" "$(card_of castport)"
			Option "AccelMethod" "none"
		EndSection
	END
	launch desktop /usr/lib/xorg/Xorg "$DISPLAY" vt1 -config /run/xorg.conf -logfile /run/Xorg.log \
		-verbose 3 -noreset -nolisten tcp -extension GLX
	await xrandr
}

has_monitor() {
	[[ $(xrandr --current) == *'Virtual-1 connected'* ]]
}

use_monitor() {
	await has_monitor
	xrandr --output Virtual-1 --auto
	xsetroot -solid '#3060c0'
}

drop_monitor() { xrandr --output Virtual-1 --off; }
open_window() { launch window xlogo -geometry 200x200+40+40; }
change_mode() { xrandr --output Virtual-1 --mode 800x480 --rate 30; }
blank() { xset dpms force off; }
wake() { xset dpms force on; }

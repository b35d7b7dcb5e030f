# SPDX-License-Identifier: MIT
# shellcheck shell=bash
# Xorg, with the configuration file that Castport installs. It leaves hotplug to a settings daemon,
# whose part xrandr plays.

: "${top:?}" "${results:?}" "${laptop:?}"

start_desktop() {
	install -D -t /usr/share/X11/xorg.conf.d "$top/userspace/programs/castportd/data/20-castport.conf"
	user_environment+=(DISPLAY=:0)
	# Xorg shares a screen with a second card only from a GPU, and knows llvmpipe by its name.
	log_in x11 env force_gl_renderer='Stand-in GPU' /usr/lib/xorg/Xorg :0 vt2 -keeptty -verbose 3 \
		-noreset -nolisten tcp -extension GLX
	await as_user xrandr
	as_user xsetroot -solid '#3060c0'
}

open_marker() { launch marker as_user xlogo -bg '#aa0000' -geometry 200x200+40+40; }

# Xorg numbers the outputs of a second card in its own way.
find_tv() {
	tv=$(as_user xrandr | awk -v laptop="$laptop" '$2 == "connected" && $1 != laptop { print $1 }' | grep .)
}

use_monitor() {
	await find_tv
	as_user xrandr --output "$tv" --auto --right-of "$laptop"
}

drop_monitor() { as_user xrandr --output "$tv" --off; }
is_extended() { [[ $(as_user xrandr --current) == *"$tv connected 640x360+800+0"* ]]; }

mirror() {
	as_user xrandr --output "$tv" --mode 1280x720 --same-as "$laptop"
	await shows 1280x720
}

list_modes() {
	as_user xrandr --current --verbose | awk -v tv="$tv" '
		/^[^ \t]/ { ours = $1 == tv }
		ours && /^  [0-9]+x[0-9]+.* \(0x/ { gsub(/[()]/, "", $2); sub(/[^0-9]+$/, "", $1); print $1, $2 }'
}

set_mode() { as_user xrandr --output "$tv" --mode "$1"; }
blank() { as_user xset dpms force off; }
wake() { as_user xset dpms force on; }

# SPDX-License-Identifier: MIT
# shellcheck shell=bash

: "${laptop:?}" "${tv:?}" "${laptop_card:?}" "${tv_card:?}"

hypr() {
	as_user hyprctl --instance 0 "$@"
}

start_desktop() {
	cat >/run/hyprland.conf <<-'END'
		monitor = , preferred, auto, 1
		xwayland:enabled = false
		animations:enabled = false
		decoration:blur:enabled = false
		decoration:shadow:enabled = false
		misc:disable_hyprland_logo = true
		misc:disable_splash_rendering = true
		misc:background_color = 0xff3060c0
		ecosystem:no_update_news = true
		debug:disable_logs = false
		debug:enable_stdout_logs = true
	END
	# It needs a renderer on every card but the first.
	log_in wayland env AQ_DRM_DEVICES="$tv_card:$laptop_card" LD_PRELOAD=/run/bin/liblinear-buffers.so \
		Hyprland --config /run/hyprland.conf
	with_wayland_socket wayland-1
	await hypr monitors
}

# tv_monitor FILTER [JQ-OPTION]
tv_monitor() {
	hypr -j monitors all | jq --arg tv "$tv" ".[] | select(.name == \$tv) | $1" "${@:2}"
}

is_extended() { tv_monitor '.x == 800 and .mirrorOf == "none"' -e; }
list_modes() { tv_monitor '.availableModes[] | "\(split("@")[0]) \(rtrimstr("Hz"))"' -r; }
set_mode() { quietly hypr keyword monitor "$tv, $1, auto, 1"; }

mirror() {
	quietly hypr keyword monitor "$tv, preferred, auto, 1, mirror, $laptop"
	await tv_monitor '.mirrorOf != "none"' -e
}

unmirror() { set_mode preferred; }
blank() { quietly hypr dispatch dpms off "$tv"; }
wake() { quietly hypr dispatch dpms on "$tv"; }

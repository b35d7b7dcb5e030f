# SPDX-License-Identifier: MIT
# shellcheck shell=bash disable=SC2016 # for jq to expand

: "${laptop:?}" "${tv:?}"

start_desktop() {
	cat >/run/sway.conf <<-'END'
		xwayland disable
		output * bg #3060c0 solid_color
		gaps outer 30
	END
	user_environment+=(SWAYSOCK=/run/user/1500/sway.sock)
	log_in wayland env LD_PRELOAD=/run/bin/liblinear-buffers.so WLR_RENDERER_ALLOW_SOFTWARE=1 \
		sway --verbose --config /run/sway.conf
	with_wayland_socket wayland-1
	await as_user swaymsg -t get_version
}

# tv_output FILTER [JQ-OPTION]
tv_output() {
	as_user swaymsg --raw -t get_outputs | jq --arg tv "$tv" ".[] | select(.name == \$tv) | $1" "${@:2}"
}

is_extended() { tv_output '.active and .rect.x == 800' -e; }

list_modes() {
	await tv_output '.modes[] | "\(.width)x\(.height)" as $size | "\($size) \($size)@\(.refresh / 1000)Hz"' -er
	cat "${results:?}/awaited.log"
}

set_mode() { await as_user swaymsg -q output "$tv" mode "$1"; }

# Sway has no mirroring of its own.
mirror() {
	launch mirror as_user wl-mirror --verbose --backend screencopy --fullscreen-output "$tv" "$laptop"
	await awk '/received ready event/ { n++ } END { exit n < 4 }' "${results:?}/mirror.log"
}

# wl-mirror would go on drawing, on the other screen.
drop_monitor() { as_user swaymsg -q '[app_id="wl_mirror"] kill' || true; }

blank() { await as_user swaymsg -q output "$tv" power off; }
wake() { await as_user swaymsg -q output "$tv" power on; }

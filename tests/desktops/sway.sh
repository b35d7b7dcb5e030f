# SPDX-License-Identifier: MIT
# shellcheck shell=bash

export SWAYSOCK=/run/sway.sock

start_desktop() {
	# Sway refuses to be root, and the guest has no logind to open devices for it.
	local rights=+dac_override,+sys_admin,+sys_tty_config
	cat >/run/sway.conf <<-'END'
		xwayland disable
		output * bg #3060c0 solid_color
		gaps outer 30
	END
	launch desktop env LIBSEAT_BACKEND=builtin WLR_RENDERER=pixman WLR_LIBINPUT_NO_DEVICES=1 \
		setpriv --reuid nobody --regid nogroup --clear-groups --inh-caps "$rights" --ambient-caps "$rights" \
		sway --verbose --config /run/sway.conf
	await swaymsg -t get_version
	export WAYLAND_DISPLAY=wayland-1
}

change_mode() { swaymsg -q output Virtual-1 mode 800x480@30Hz; }
blank() { swaymsg -q output Virtual-1 dpms off; }
wake() { swaymsg -q output Virtual-1 dpms on; }

# SPDX-License-Identifier: MIT
# shellcheck shell=bash
# As on a laptop: Mutter renders for virtio-gpu, and copies to the TV's card.

export WAYLAND_DISPLAY=wayland-0

# display_config VERB ARGUMENT...
display_config() {
	busctl --user --json=short --timeout=120 "$1" \
		org.gnome.Mutter.DisplayConfig /org/gnome/Mutter/DisplayConfig org.gnome.Mutter.DisplayConfig "${@:2}"
}

start_desktop() {
	# With no GPU to prefer, Mutter would take the platform device, which is Castport.
	mkdir -p /run/udev/rules.d
	echo 'SUBSYSTEM=="drm", DRIVERS=="virtio-pci", TAG+="mutter-device-preferred-primary"' \
		>/run/udev/rules.d/61-primary.rules
	udevadm control --reload
	be_a_laptop
	launch desktop env -u WAYLAND_DISPLAY GSETTINGS_BACKEND=memory MESA_SHADER_CACHE_DISABLE=true \
		mutter --wayland --display-server --no-x11 --sm-disable --wayland-display "$WAYLAND_DISPLAY"
	await display_config call GetCurrentState
}

# has_screens X-POSITIONS: as a JSON array.
has_screens() {
	display_config call GetCurrentState | jq -e --argjson wanted "$1" '.data[2] | map(.[0]) | sort == $wanted'
}

# Mutter alone has no background to set, so a window fills the TV.
open_backdrop() {
	rm -f "${results:?}/backdrop.log"
	launch backdrop "${top:?}/tests/desktops/backdrop" 800 '#3060c0' 'Mutter on Castport'
	await grep -qx drawn "$results/backdrop.log"
}

use_monitor() {
	await has_screens '[0, 800]'
	display_config call GetCurrentState >"$results/outputs.json"
	open_backdrop
}

drop_monitor() {
	await has_screens '[0]'
	stop backdrop
}

open_window() { :; }

change_mode() {
	local layout
	# The serial, the method (for now only), and each screen's place, connector and mode.
	layout=$(display_config call GetCurrentState | jq -r '
		def screen($x; $connector; $size): first(.[1][] | select(.[0][0] == $connector) | .[1][][0]
			| select(startswith($size))) as $mode | "\($x) 0 1 0 \($x == 0) 1 \($connector) \($mode) 0";
		.data | "\(.[0]) 1 2 \(screen(0; "Virtual-2"; "800x600")) \(screen(800; "Virtual-1"; "800x480")) 0"')
	# Mutter would move the window to the other screen.
	stop backdrop
	# shellcheck disable=SC2086 # one argument a word
	display_config call ApplyMonitorsConfig 'uua(iiduba(ssa{sv}))a{sv}' $layout
	open_backdrop
}

blank() { display_config set-property PowerSaveMode i 3; }
wake() { display_config set-property PowerSaveMode i 0; }

# SPDX-License-Identifier: MIT
# shellcheck shell=bash
# As on a laptop: virtio-gpu is the first card, and the TV extends its desktop.

start_desktop() {
	be_a_laptop
	# With real-time priority it would starve the session.
	launch desktop env KWIN_COMPOSE=Q KWIN_DRM_DEVICES="$(card_of virtio_gpu):$(card_of castport)" \
		setpriv --bounding-set -sys_nice kwin_wayland --drm --no-lockscreen --no-global-shortcuts --socket wayland-0
	export WAYLAND_DISPLAY=wayland-0 QT_QPA_PLATFORM=wayland KSCREEN_BACKEND_INPROCESS=1
	await test -S "$XDG_RUNTIME_DIR/$WAYLAND_DISPLAY"
	launch background swaybg --color '#3060c0'
}

# The TV must lie beside the first card's screen, not over it.
open_window() {
	kscreen-doctor --json | tee "${results:?}/outputs.json" | jq -e '
		.outputs | sort_by(.pos.x) | length == 2 and all(.enabled) and .[1].pos.x == .[0].size.width
			and .[1].size.width == 640' >/dev/null || die "the desktop is not extended"
}

# KWin leaves the CRTC on, so it is a client that tells of the departure.
drop_monitor() { await grep -q 'Destroying output' "$results/background.log"; }

change_mode() { quietly kscreen-doctor output.Virtual-1.mode.800x480@30; }

# With --dpms the tool does not exit.
blank() { launch blank kscreen-doctor --dpms off; }
wake() { launch wake kscreen-doctor --dpms on; }

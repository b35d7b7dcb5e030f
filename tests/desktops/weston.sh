# SPDX-License-Identifier: MIT
# shellcheck shell=bash
# Weston takes no orders as it runs: the mode and the time to blanking are settings at its start.

export WAYLAND_DISPLAY=wayland-0

# start_desktop [MODE [IDLE-SECONDS]]
start_desktop() {
	local card
	card=$(card_of castport)
	cat >/run/weston.ini <<-END
		[shell]
		background-color=0xff3060c0
		startup-animation=none
		locking=false
		[input-method]
		path=
		[output]
		name=Virtual-1
		mode=${1:-preferred}
	END
	launch desktop env -u WAYLAND_DISPLAY weston --backend=drm-backend.so --drm-device="${card##*/}" \
		--use-pixman --tty=1 --continue-without-input --idle-time="${2:-0}" \
		--socket="$WAYLAND_DISPLAY" --config=/run/weston.ini
	await test -S "$XDG_RUNTIME_DIR/$WAYLAND_DISPLAY"
}

# With no output left to repaint, Weston leaves the CRTC on.
drop_monitor() { await grep -q 'Disabling output' "${results:?}/desktop.log"; }

change_mode() {
	stop desktop
	start_desktop 800x480@30 30
}

# The idle time passes.
blank() { :; }

# The guest has no keyboard, but a return to Weston's console wakes it too.
wake() {
	busybox chvt 2
	busybox chvt 1
}

# SPDX-License-Identifier: MIT
# shellcheck shell=bash
# Hyprland needs a renderer on every card, and so cannot light the TV. The doctor must say so.

# shellcheck disable=SC2034 # for the scenario
known_fault='Hyprland will not light the TV'

start_desktop() {
	cat >/run/hyprland.conf <<-'END'
		xwayland:enabled = false
		animations:enabled = false
		decoration:blur:enabled = false
		debug:disable_logs = false
		debug:enable_stdout_logs = true
	END
	log_in wayland Hyprland --config /run/hyprland.conf
	with_wayland_socket wayland-1
	await as_user hyprctl --instance 0 monitors
}

use_monitor() { await grep -aq 'Failed to initialize renderer backend for blitting' "${results:?}/desktop.log"; }
drop_monitor() { await as_user hyprctl --instance 0 monitors; }

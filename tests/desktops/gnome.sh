# SPDX-License-Identifier: MIT
# shellcheck shell=bash
# GNOME Shell, told what to do through the interface that its settings panel uses.

: "${results:?}" "${laptop:?}" "${tv:?}"

# shellcheck disable=SC2034 # for the scenario
parts='monitor planes'

# display_config VERB ARGUMENT...
display_config() {
	as_user busctl --user --json=short --timeout=300 "$1" \
		org.gnome.Mutter.DisplayConfig /org/gnome/Mutter/DisplayConfig org.gnome.Mutter.DisplayConfig "${@:2}"
}

start_desktop() {
	mkdir -p /home/user/.config/glib-2.0/settings
	cat >/home/user/.config/glib-2.0/settings/keyfile <<-'END'
		[org/gnome/desktop/background]
		picture-options='none'
		primary-color='#3060c0'
		[org/gnome/desktop/interface]
		enable-animations=false
		[org/gnome/settings-daemon/plugins/color]
		night-light-enabled=true
		night-light-schedule-automatic=false
		night-light-schedule-from=4.0
		night-light-schedule-to=4.0
		night-light-temperature=uint32 3000
		[org/gnome/shell]
		welcome-dialog-last-shown-version='999'
	END
	chown -R user /home/user
	# An emulator is slow with code that is generated as it runs.
	log_in wayland env GJS_DISABLE_JIT=1 GSETTINGS_BACKEND=keyfile XDG_CURRENT_DESKTOP=GNOME \
		gnome-shell --wayland --no-x11
	with_wayland_socket wayland-0
	await grep -q 'GNOME Shell started' "$results/desktop.log"
	as_user busctl --user --timeout=300 set-property org.gnome.Shell /org/gnome/Shell org.gnome.Shell \
		OverviewActive b false
}

# has_screens X-POSITIONS: as a JSON array.
has_screens() {
	display_config call GetCurrentState | jq -e --argjson wanted "$1" '.data[2] | map(.[0]) | sort == $wanted'
}

is_extended() { has_screens '[0, 800]'; }
drop_monitor() { await has_screens '[0]'; }

# modes_of CONNECTOR
modes_of() {
	display_config call GetCurrentState |
		jq -r --arg name "$1" '.data[1][] | select(.[0][0] == $name) | .[1][] | "\(.[1])x\(.[2]) \(.[0])"'
}

list_modes() { modes_of "$tv"; }

# mode_800x600 CONNECTOR
mode_800x600() {
	modes_of "$1" | awk '$1 == "800x600" && !found++ { print $2 } END { exit !found }'
}

# apply SCREEN-COUNT SCREEN...: for now only, so that no dialog asks whether to keep it.
apply() {
	display_config call ApplyMonitorsConfig 'uua(iiduba(ssa{sv}))a{sv}' \
		"$(display_config call GetCurrentState | jq '.data[0]')" 1 "$@" 0
}

set_mode() {
	apply 2 0 0 1 0 true 1 "$laptop" "$(mode_800x600 "$laptop")" 0 800 0 1 0 false 1 "$tv" "$1" 0
}

# GNOME mirrors in a size that both have. The TV has no 800x600: that mode is one of Mutter's own.
mirror() {
	apply 1 0 0 1 0 true 2 "$laptop" "$(mode_800x600 "$laptop")" 0 "$tv" "$(mode_800x600 "$tv")" 0
	await shows 800x600
}

blank() { display_config set-property PowerSaveMode i 3; }
wake() { display_config set-property PowerSaveMode i 0; }

# The settings ask for a night light all day, and this daemon acts on them.
night_light() {
	launch color as_user env GSETTINGS_BACKEND=keyfile /usr/libexec/gsd-color
	await has_warm_ramp
}

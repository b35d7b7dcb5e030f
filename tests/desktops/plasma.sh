# SPDX-License-Identifier: MIT
# shellcheck shell=bash disable=SC2016 # for jq to expand
# KWin with Plasma's shell, told what to do through KScreen, as its settings panel does.

: "${results:?}" "${laptop:?}" "${tv:?}"

# shellcheck disable=SC2034 # for the scenario
parts='monitor planes'

start_desktop() {
	user_environment+=(
		XDG_CURRENT_DESKTOP=KDE QT_QPA_PLATFORM=wayland QT_QUICK_BACKEND=software KSCREEN_BACKEND_INPROCESS=1
	)
	# With OpenGL on an emulated processor, KWin is too slow to answer KScreen in time.
	log_in wayland env KWIN_COMPOSE=Q kwin_wayland --drm --no-lockscreen --no-global-shortcuts --socket wayland-0
	with_wayland_socket wayland-0
	as_user dbus-update-activation-environment --systemd WAYLAND_DISPLAY QT_QPA_PLATFORM
	launch shell as_user plasmashell
	await has_desktops 1
}

has_desktops() {
	[[ $(as_user busctl --user --timeout=300 call org.kde.plasmashell /PlasmaShell org.kde.PlasmaShell \
		evaluateScript s 'print(desktops().filter(d => d.screen >= 0).length)') == "s \"$1\"" ]]
}

outputs() {
	as_user kscreen-doctor --json | jq --arg tv "$tv" "(.outputs[] | select(.name == \$tv)) as \$tv | $1" "${@:2}"
}

is_extended() {
	outputs '$tv.enabled and $tv.pos.x == 800' -e && has_desktops 2
}

drop_monitor() { await has_desktops 1; }

list_modes() {
	await outputs '$tv.modes[] | "\(.size.width)x\(.size.height) \(.id)"' -er
	grep '^[0-9]*x[0-9]* ' "$results/awaited.log"
}

set_mode() { await as_user kscreen-doctor "output.$tv.mode.$1"; }

# Plasma mirrors by putting the screens in one place.
mirror() {
	await as_user kscreen-doctor "output.$tv.position.0,0"
	set_mode "$(list_modes | awk '$1 == "1280x720" && !found++ { print $2 }')"
	await shows 1280x720
}

# With --dpms the tool does not always exit.
blank() { launch blank as_user kscreen-doctor --dpms off; }
wake() { launch wake as_user kscreen-doctor --dpms on; }

has_temperature() {
	as_user busctl --user --timeout=300 introspect org.kde.KWin /org/kde/KWin/NightLight |
		grep property | tee /dev/stderr | grep "currentTemperature.* $1 "
}

configure_night_light() {
	local setting
	for setting in "$@"; do
		as_user kwriteconfig6 --file kwinrc --group NightColor --key "${setting%=*}" "${setting#*=}"
	done
	# With kwriteconfig6 --notify, KWin does not hear of every change.
	as_user busctl --user emit /kwinrc org.kde.kconfig.notify ConfigChanged 'a{saay}' 1 NightColor 0
}

night_light() {
	configure_night_light Mode=Constant NightTemperature=3000 Active=true
	await has_temperature 3000
}

# Under the night light, parts of the wallpaper are as red as the window that the next part looks for.
daylight() {
	configure_night_light Active=false
	await has_temperature 6500
}

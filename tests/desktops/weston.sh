# SPDX-License-Identifier: MIT
# shellcheck shell=bash
# Weston on Castport's card alone. It uses the cursor plane only with its OpenGL renderer.

: "${results:?}" "${tv:?}" "${tv_card:?}"

# With one card there is no screen to extend or mirror.
# shellcheck disable=SC2034 # for the scenario
parts=planes doctor_says='no desktop with known needs'

# run_weston CORE-SETTING OUTPUT-SETTING
run_weston() {
	cat >/run/weston.ini <<-END
		[core]
		require-outputs=none
		$1
		[output]
		name=$tv
		$2
		[shell]
		panel-position=none
		startup-animation=none
		[input-method]
		path=
	END
	log_in wayland weston --backend=drm "--drm-device=${tv_card##*/}" --renderer=gl --idle-time=0 \
		--socket=wayland-0 --config=/run/weston.ini
	with_wayland_socket wayland-0
}

start_desktop() { run_weston '' ''; }
is_extended() { grep -q "Output '$tv' enabled" "$results/desktop.log"; }

# Weston's first frames are black, until its shell has drawn the background.
shows_background() {
	save_plane "${primary:?}" /run/primary && [[ $(tr -d '\0\377' </run/primary.raw | wc -c) != 0 ]]
}

# Weston has no night light, and sets no gamma table. Its shader applies a colour profile's ramp.
night_light() {
	log_out
	run_weston color-management=true icc_profile=/usr/share/color/icc/colord/Gamma5000K.icc
	await shows_background
}

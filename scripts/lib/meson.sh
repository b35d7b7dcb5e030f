# SPDX-License-Identifier: MIT
# shellcheck shell=bash
# The Meson build in build/.

: "${top:?source base.sh first}" "${build:?}"

# Compiles each target's files as one unit. That halves the build time, most of which goes into
# instantiating the same templates. The files' private names must therefore differ.
unity=(-Dunity=on -Dunity_size=1000)

# Brings build.ninja and compile_commands.json up to date.
configure_programs() {
	local options=()
	[[ -z ${CI:-} ]] || options+=(-Dwerror=true "${unity[@]}")
	if [[ ! -f $build/build.ninja ]]; then
		say "Configuring build/"
		quietly meson setup "${options[@]}" "$build" "$top"
	elif ((${#options[@]})) && ! grep -q -e ' -Werror ' "$build/compile_commands.json"; then
		quietly meson configure "${options[@]}" "$build"
	fi
	quietly ninja -C "$build" build.ninja
}

build_programs() {
	configure_programs
	[[ $(ninja -C "$build" -n) != *'no work to do'* ]] || return 0
	if [[ -t 2 ]]; then
		ninja -C "$build" >&2
	else
		say "Building the programs"
		ninja -C "$build" --quiet >&2
	fi
}

# Prints what `meson devenv` would set on a bare system, as commands for a shell.
devenv_exports() {
	local name value
	env -i PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin LANG=C.UTF-8 \
		"$(command -v meson)" devenv -C "$build" env -0 |
		while IFS='=' read -r -d '' name value; do
			printf 'export %s=%q\n' "$name" "$value"
		done
}

# build_variant FOLDER OPTION... -- TARGET...: builds the targets in a separate build folder.
build_variant() {
	local folder=$1 options=()
	while shift && [[ $1 != -- ]]; do
		options+=("$1")
	done
	say "Building in ${folder#"$top"/}"
	[[ -f $folder/build.ninja ]] || quietly meson setup "${options[@]}" "$folder" "$top"
	quietly ninja -C "$folder" "${@:2}"
}

# SPDX-License-Identifier: MIT
# shellcheck shell=bash
# Installs the groups of scripts/packages.txt.

: "${top:?source base.sh first}" "${cache:?}"

missing_packages() {
	local wanted
	wanted=$(awk -v groups=" $* " 'index(groups, " " $1 " ") { for (i = 2; i <= NF; i++) print $i }' \
		"$top/scripts/packages.txt" | sort -u)
	comm -23 <(echo "$wanted") <(dpkg-query --show --showformat='${db:Status-Status} ${Package}\n' |
		awk '$1 == "installed" { print $2 }' | sort -u)
}

install_missing() {
	local missing as_root=()
	mapfile -t missing < <(missing_packages "$@")
	((${#missing[@]})) || return 0
	say "Installing ${missing[*]}"
	if ((EUID != 0)); then
		command -v sudo >/dev/null || die "sudo was not found: install those packages as root, then try again"
		as_root=(sudo)
	fi
	quietly "${as_root[@]}" "$top/scripts/lib/apt-install" "${missing[@]}" </dev/null ||
		die "the packages could not be installed"
}

# need_packages GROUP...
need_packages() {
	command -v dpkg-query >/dev/null ||
		die "this is not Debian: install the equivalents of scripts/packages.txt and use Meson directly"
	[[ -z $(missing_packages "$@") ]] || locked "$cache/packages.lock" install_missing "$@"
}

# SPDX-License-Identifier: MIT
# shellcheck shell=bash
# Installs the groups of scripts/packages.txt.

: "${top:?source base.sh first}" "${cache:?}"

# Debian's unreleased versions have a name instead of a number here. Treat them as Debian 13.
debian_version=$(grep -so '^[0-9]\+' /etc/debian_version || echo 13)

missing_packages() {
	dpkg-query --show --showformat='${db:Status-Status} ${Package}\n' |
		awk -v groups=" $* " -v version="$debian_version" '
			NR == FNR { if ($1 == "installed") installed[$2]; next }
			split($1, group, ":") && index(groups, " " group[1] " ") && (!group[2] || group[2] == version) {
				for (i = 2; i <= NF; i++) if (split($i, name, "/") && !(name[1] in installed)) print $i
			}' - "$top/scripts/packages.txt" | sort -u
}

install_missing() {
	local missing sudo=()
	mapfile -t missing < <(missing_packages "$@")
	((${#missing[@]})) || return 0
	say "Installing ${missing[*]}"
	if ((EUID != 0)); then
		command -v sudo >/dev/null || die "sudo was not found: install those packages as root, then try again"
		sudo=(sudo)
	fi
	quietly "${sudo[@]}" "$top/scripts/lib/apt-install" "${missing[@]}" </dev/null ||
		die "the packages could not be installed"
}

# need_packages GROUP...
need_packages() {
	command -v dpkg-query >/dev/null ||
		die "this is not Debian: install the equivalents of scripts/packages.txt and use Meson directly"
	[[ -z $(missing_packages "$@") ]] || locked "$cache/packages.lock" install_missing "$@"
}

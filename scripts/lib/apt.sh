# SPDX-License-Identifier: MIT
# shellcheck shell=bash
# Downloads from any Debian suite into the cache, through the mirrors that the host already uses.

: "${cache:?source base.sh first}"

# debian_mirror LABEL
debian_mirror() {
	# shellcheck disable=SC2016 # for apt to expand
	apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' "Label: $1" 'Identifier: Packages' | sed -n 1p
}

# debian_sources SUITE...: prints them as lines of sources.list.
debian_sources() {
	local suite label mirror
	for suite; do
		[[ $suite == *-security ]] && label=Debian-Security || label=Debian
		mirror=$(debian_mirror "$label")
		[[ $mirror ]] || die "apt knows no source labelled $label: check its sources, and run apt-get update"
		echo "deb $mirror $suite main"
	done
}

# More options for apt, such as another architecture.
apt_options=()

# Runs apt with private package lists, which need no root and can be fetched right before use.
private_apt() {
	"$1" -o Dir::State::lists="$PWD/apt/lists" -o Dir::Cache="$PWD/apt" -o Dir::State::status=/dev/null \
		-o Dir::Etc::sourcelist="$PWD/apt/sources.list" -o Dir::Etc::sourceparts=- \
		-o APT::Default-Release= -o APT::Sandbox::User="$(id -un)" -o Acquire::Retries=3 \
		"${apt_options[@]}" "${@:2}"
}

# use_suites SUITE...: fetches the lists for private_apt into the current folder.
use_suites() {
	mkdir -p apt/lists/partial
	debian_sources "$@" >apt/sources.list
	quietly private_apt apt-get update || die "the package lists of $* could not be fetched"
}

# dependencies PACKAGE PATTERN: the package's direct dependencies whose names match.
dependencies() {
	private_apt apt-cache depends "$1" | awk -v pattern="$2" '$1 == "Depends:" && $2 ~ pattern { print $2 }' |
		grep . || die "Debian's package $1 was not found"
}

# cached FOLDER COMMAND...: if the folder does not exist, creates it and runs the command in it. The
# folder appears only once the command has succeeded.
cached() {
	[[ -d $1 ]] || locked "$1.lock" fill_cache "$@"
}

fill_cache() {
	local folder=$1
	[[ ! -d $folder ]] || return 0
	rm -rf "$folder.partial"
	mkdir -p "$folder.partial"
	cd "$folder.partial" || return
	"${@:2}"
	rm -rf apt ./*.deb
	mv "$folder.partial" "$folder"
}

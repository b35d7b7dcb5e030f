# SPDX-License-Identifier: MIT
# shellcheck shell=bash
# Debian's kernels, downloaded and unpacked into the cache. Installing them would change the
# host's /boot. Each kernel's folder holds:
#   vmlinuz  release  headers/ (for make -C)  lib/modules/RELEASE/

: "${cache:?source base.sh first}"

kernel_series=(6.1 6.12)

check_series() {
	[[ $1 != *' '* && " ${kernel_series[*]} " == *" $1 "* ]] || die "no kernel '$1': choose one of ${kernel_series[*]}"
}

# More options for apt, such as another architecture.
apt_options=()

# Package lists of our own need no root, and are as fresh as the download.
private_apt() {
	local tool=$1
	shift
	"$tool" -o Dir::State::lists="$PWD/lists" -o Dir::Cache="$PWD/apt" \
		-o APT::Sandbox::User="$(id -un)" -o Acquire::Retries=3 "${apt_options[@]}" "$@"
}

# dependencies PACKAGE PATTERN: the package's direct dependencies whose names match.
dependencies() {
	private_apt apt-cache depends "$1" | awk -v pattern="$2" '$1 == "Depends:" && $2 ~ pattern { print $2 }' |
		grep . || die "Debian 12's package $1 was not found: check apt's sources (main and security)"
}

# cached FOLDER COMMAND...: unless the folder exists, fills it by running the command in it, with
# package lists at hand. The folder appears whole or not at all.
cached() {
	[[ -d $1 ]] || locked "$1.lock" fill_cache "$@"
}

fill_cache() {
	local folder=$1
	[[ ! -d $folder ]] || return 0
	rm -rf "$folder.partial"
	mkdir -p "$folder.partial"/{lists/partial,apt}
	cd "$folder.partial" || return
	# One unreachable source among the user's need not stop us; a missing package is reported.
	quietly private_apt apt-get update || true
	"${@:2}"
	rm -rf lists apt ./*.deb
	mv "$folder.partial" "$folder"
}

# newest_release SERIES ARCHITECTURE. Debian's signed images and metapackages come days after the
# rest of an update, and until then name headers that are gone. The unsigned image is never late.
newest_release() {
	private_apt apt-cache pkgnames "linux-image-$1." |
		sed -nE "s/^linux-image-([0-9.-]+(\+deb[0-9]+)?-$2)-unsigned\$/\1/p" | sort -V | tail -n 1 |
		grep . || die "no Linux $1 for $2 was found in Debian 12: check apt's sources (main and security)"
}

# unpack_kernel SERIES ARCHITECTURE
unpack_kernel() {
	local image headers parts release deb
	release=$(newest_release "$1" "$2")
	image=linux-image-$release-unsigned headers=linux-headers-$release
	parts=$(dependencies "$headers" '^linux-(headers|kbuild)-')
	# The kernel's build tools run here, whatever they build for.
	parts=$(sed "/^linux-kbuild-/s/\$/:$(dpkg --print-architecture)/" <<<"$parts")
	say "Downloading Linux $release into $cache"
	# shellcheck disable=SC2086 # one package a word
	quietly private_apt apt-get download "$image" "$headers" $parts
	for deb in ./*.deb; do
		dpkg-deb --extract "$deb" .
	done

	echo "$release" >release
	mv "boot/vmlinuz-$release" vmlinuz
	ln -s "usr/src/$headers" headers
	# The headers expect to be in /usr/src.
	sed -i "s|/usr/src/|${PWD%.partial}/usr/src/|" headers/Makefile
	# Plain modules are quicker to index, and to load under emulation.
	find lib/modules -name '*.ko.xz' -print0 | xargs -0 -r -n 200 -P "$(nproc)" xz --decompress
}

unpack_checkpatch() {
	say "Downloading checkpatch.pl into $cache"
	quietly private_apt apt-get download linux-source-6.12
	dpkg-deb --fsys-tarfile ./*.deb | tar -x --strip-components=3 ./usr/src/linux-source-6.12.tar.xz
	tar -x -I 'xz -T0' -f linux-source-6.12.tar.xz --strip-components=2 \
		linux-source-6.12/scripts/{checkpatch.pl,spelling.txt,const_structs.checkpatch}
	rm linux-source-6.12.tar.xz
}

# fetch_kernel SERIES: prints the kernel's folder.
fetch_kernel() {
	cached "$cache/linux-$1" unpack_kernel "$1" amd64
	echo "$cache/linux-$1"
}

# Prints the script's path.
fetch_checkpatch() {
	cached "$cache/checkpatch" unpack_checkpatch
	echo "$cache/checkpatch/checkpatch.pl"
}

# SPDX-License-Identifier: MIT
# shellcheck shell=bash
# Debian's kernels, downloaded and unpacked into the cache. Installing them would change the
# host's /boot. Each kernel's folder holds:
#   vmlinuz  release  headers/ (for make -C)  lib/modules/RELEASE/

: "${top:?source base.sh first}" "${cache:?}"
. "$top/scripts/lib/apt.sh"

# Debian 12's two kernels, and the newest in Debian 13's backports.
kernel_series=(6.1 6.12 latest)

check_series() {
	[[ $1 != *' '* && " ${kernel_series[*]} " == *" $1 "* ]] || die "no kernel '$1': choose one of ${kernel_series[*]}"
}

# use_suites_of SERIES
use_suites_of() {
	if [[ $1 == latest ]]; then
		use_suites trixie-backports
	else
		use_suites bookworm bookworm-security
	fi
}

# newest_release SERIES ARCHITECTURE: looks at the unsigned images, which are always current.
# Debian's signed images and metapackages arrive days after the rest of an update, and until then
# depend on headers that no longer exist.
newest_release() {
	local version="${1/latest/[0-9]+}\.[0-9.-]+(\+deb[0-9]+)?"
	private_apt apt-cache pkgnames linux- |
		sed -nE "s/^linux-image-($version-$2)-unsigned\$/\1/p; s/^linux-binary-unsigned-($version-$2)\$/\1/p" |
		sort -V | tail -n 1 | grep . || die "Debian has no kernel '$1' for $2"
}

# kernel_packages RELEASE: prints the packages of the image and its modules. Newer kernels have two.
kernel_packages() {
	if private_apt apt-cache show "linux-binary-unsigned-$1" &>/dev/null; then
		printf '%s\n' "linux-binary-unsigned-$1" "linux-modules-$1"
	else
		echo "linux-image-$1-unsigned"
	fi
}

# unpack_kernel SERIES ARCHITECTURE
unpack_kernel() {
	local headers parts release deb
	use_suites_of "$1"
	release=$(newest_release "$1" "$2")
	headers=linux-headers-$release
	parts=$(dependencies "$headers" '^linux-(headers|kbuild|base)-')
	# The kernel's build tools run on the host, whatever the target architecture.
	parts=$(sed "/^linux-kbuild-/s/\$/:$(dpkg --print-architecture)/" <<<"$parts")
	say "Downloading Linux $release into $cache"
	# shellcheck disable=SC2046,SC2086 # one package a word
	quietly private_apt apt-get download $(kernel_packages "$release") "$headers" $parts
	mkdir -p usr/lib
	ln -s usr/lib lib
	for deb in ./*.deb; do
		dpkg-deb --fsys-tarfile "$deb" | tar --extract --keep-directory-symlink
	done

	echo "$release" >release
	mv "$(find boot usr/lib/modules -maxdepth 2 -type f -name 'vmlinuz*' 2>/dev/null | sed -n 1p)" vmlinuz
	ln -s "usr/src/$headers" headers
	# The headers expect to be in /usr/src.
	sed -i "s|/usr/src/|${PWD%.partial}/usr/src/|" headers/Makefile
	# Uncompressed modules are quicker to index, and to load under emulation.
	find lib/modules/ -name '*.ko.xz' -print0 | xargs -0 -r -n 200 -P "$(nproc)" xz --decompress
}

# unpack_source SERIES FOLDER [MEMBER...]: the kernel's source, or those members of it.
unpack_source() {
	local package
	use_suites_of "$1"
	package=linux-source-$(newest_release "$1" amd64 | cut -d . -f 1,2)
	quietly private_apt apt-get download "$package"
	mkdir -p "$2"
	local members=("${@:3}")
	dpkg-deb --fsys-tarfile ./*.deb | tar -xO "./usr/src/$package.tar.xz" |
		tar -x -I 'xz -T0' -C "$2" --strip-components=1 "${members[@]/#/$package/}"
}

unpack_checkpatch() {
	say "Downloading checkpatch.pl into $cache"
	unpack_source 6.12 . scripts/{checkpatch.pl,spelling.txt,const_structs.checkpatch}
	mv scripts/* .
	rmdir scripts
}

# Removes the cached latest kernel if Debian has a newer one. Without a network, keeps it.
drop_outdated_latest() {
	local folder=$cache/linux-latest newest
	[[ -d $folder ]] && cd "$folder" || return 0
	newest=$(use_suites_of latest && newest_release latest amd64) 2>/dev/null || newest=$(<release)
	rm -rf apt
	touch release
	[[ $newest == "$(<release)" ]] || rm -rf "$folder"
}

# fetch_kernel SERIES: prints the kernel's folder. It looks for a newer "latest" once a day.
fetch_kernel() {
	local folder=$cache/linux-$1
	if [[ $1 == latest && -d $folder && $(find "$folder/release" -mtime +0) ]]; then
		locked "$folder.lock" drop_outdated_latest
	fi
	cached "$folder" unpack_kernel "$1" amd64
	echo "$folder"
}

# Prints the script's path.
fetch_checkpatch() {
	cached "$cache/checkpatch" unpack_checkpatch
	echo "$cache/checkpatch/checkpatch.pl"
}

# SPDX-License-Identifier: MIT
# shellcheck shell=bash
# Keeps a Debian 13 root file system in the cache, for its compiler, libraries and desktops. An
# ordinary user becomes root in it through a user namespace.

: "${top:?source base.sh first}" "${cache:?}"
. "$top/scripts/lib/apt.sh"
. "$top/scripts/lib/packages.sh"

# as_root COMMAND...
as_root() {
	if ((EUID == 0)); then "$@"; else unshare --map-auto --map-root-user "$@"; fi
}

remove_root() {
	as_root rm -rf --one-file-system "$1"
}

# make_debian13 FOLDER: creates a minimal root that can run apt.
make_debian13() {
	local sources
	[[ ! -d $1 ]] || return 0
	sources=$(debian_sources trixie{,-security,-backports})
	say "Making a Debian 13 root in $1"
	remove_root "$1.partial"
	mkdir -p "$1.partial"
	# Copy the host's apt settings, such as a proxy.
	mmdebstrap --quiet --variant=apt --dpkgopt=force-unsafe-io --skip=cleanup/apt/lists --format=tar \
		--aptopt="$(apt-config dump Acquire::http Acquire::Check-Valid-Until Acquire::Check-Date)
			Acquire::Retries \"3\";" trixie - - <<<"$sources" |
		as_root tar -C "$1.partial" --extract --numeric-owner --exclude './dev/*' ||
		die "mmdebstrap could not make a Debian 13 root"
	mv "$1.partial" "$1"
}

# in_root FOLDER [BWRAP-OPTION...] COMMAND...: makes the root if need be, and runs the command there.
# The checkout is at the same path.
in_root() {
	need_packages root
	[[ -d $1 ]] || locked "$1.lock" make_debian13 "$1"
	as_root bwrap --bind "$1" / --dev-bind /dev /dev --proc /proc --ro-bind /sys /sys --perms 1777 --tmpfs /tmp \
		--ro-bind-try /etc/resolv.conf /etc/resolv.conf --ro-bind /etc/hosts /etc/hosts \
		--bind "$top" "$top" --chdir "$top" --die-with-parent \
		--clearenv --setenv PATH /usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin --setenv HOME /root \
		--setenv LANG C.UTF-8 --setenv TERM "${TERM:-dumb}" ${CI:+--setenv CI "$CI"} "${@:2}"
}

# in_debian13 [BWRAP-OPTION...] COMMAND...: runs in the persistent root, with the host's cache.
in_debian13() {
	mkdir -p "$cache"
	in_root "$cache/debian13" --bind "$cache" "$cache" --setenv XDG_CACHE_HOME "${cache%/*}" "$@"
}

# on_debian13 GROUP COMMAND...: installs the group of packages and runs the command. Both happen on
# the host if it runs Debian 13, and otherwise in the Debian 13 root.
on_debian13() {
	if ((debian_version >= 13)); then
		need_packages "$1"
		"${@:2}"
	else
		in_debian13 "$top/scripts/lib/with-packages" "$@"
	fi
}

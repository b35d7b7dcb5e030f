# SPDX-License-Identifier: MIT
# shellcheck shell=bash
# Debian's ufw and firewalld, downloaded into the cache as one archive for a guest to unpack.
# Installing them would turn firewalld on at the host's next boot.

: "${top:?source base.sh first}" "${cache:?}"
. "$top/scripts/lib/apt.sh"

# pack_firewalls SUITE
pack_firewalls() {
	local deb
	say "Downloading ufw and firewalld into $cache"
	use_suites "$1"
	quietly private_apt apt-get download ufw firewalld python3-firewall
	mkdir -p root/usr/lib
	ln -s usr/lib root/lib
	for deb in ./*.deb; do
		dpkg-deb --fsys-tarfile "$deb" | tar --extract --keep-directory-symlink --directory root
	done
	# What the packages do when they are configured.
	ln -s org.fedoraproject.FirewallD1.server.policy.choice \
		root/usr/share/polkit-1/actions/org.fedoraproject.FirewallD1.policy
	cp root/usr/share/ufw/{iptables/*.rules,ufw.conf} root/etc/ufw/
	# Compiling takes long under emulation.
	/usr/bin/python3 -m compileall -q -s root -p / root/usr/lib/python3
	tar --create --file files.tar --owner=0 --group=0 --exclude={doc,locale,man} --directory root etc usr
	rm -rf root
}

fetch_firewalls() {
	local suite
	suite=$(sed -n 's/^VERSION_CODENAME=//p' /etc/os-release)
	cached "$cache/firewalls-$suite" pack_firewalls "$suite"
}

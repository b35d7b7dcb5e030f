# SPDX-License-Identifier: MIT
# shellcheck shell=bash
# A fresh Debian 12 as a disk image in the cache, with nothing of the host's in it. Its folder holds:
#   disk  vmlinuz  initrd  wanted (the packages that were asked for)

: "${top:?source base.sh first}" "${cache:?}"

# Prints the host's sources of Debian's own packages.
debian_sources() {
	# shellcheck disable=SC2016 # for apt to expand
	apt-get indextargets --format 'deb $(REPO_URI) $(RELEASE) main' 'Origin: Debian' 'Component: main' \
		'Identifier: Packages' | grep -v -e -backports | sort -u | grep . ||
		die "apt knows no source of Debian 12: run apt-get update"
}

# make_debian FOLDER PACKAGES
make_debian() {
	local folder=$1 sources
	[[ ! -f $folder/wanted || $(<"$folder/wanted") != "$2" ]] || return 0
	sources=$(debian_sources)
	say "Making a fresh Debian system in $folder"
	rm -rf "$folder"
	mkdir -p "$folder"
	cd "$folder" || return
	# The registry is made here because a first scan of the plugins takes minutes under emulation.
	# shellcheck disable=SC2016 # for mmdebstrap's shell to expand
	quietly mmdebstrap --variant=apt --include="${2//$'\n'/,}" --dpkgopt=force-unsafe-io \
		--essential-hook='mkdir -p "$1/etc/initramfs-tools/conf.d" &&
			printf "MODULES=list\nCOMPRESS=gzip\n" >"$1/etc/initramfs-tools/conf.d/small"' \
		--customize-hook='printf "virtio_pci\nvirtio_blk\next4\n" >>"$1/etc/initramfs-tools/modules" &&
			chroot "$1" update-initramfs -u' \
		--customize-hook='chroot "$1" env -i GST_REGISTRY=/root/registry.bin gst-inspect-1.0 coreelements' \
		--customize-hook='echo guest >"$1/etc/hostname"' \
		bookworm root.tar - <<<"$sources" || die "mmdebstrap failed; if Debian has replaced the kernel, empty $cache"
	mkdir root
	quietly fakeroot sh -c 'tar -C root --extract --numeric-owner --file root.tar && mke2fs -t ext4 -d root disk 4G'
	cp root/boot/vmlinuz-* vmlinuz
	cp root/boot/initrd.img-* initrd
	rm -rf root root.tar
	echo "$2" >wanted
}

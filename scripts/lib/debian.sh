# SPDX-License-Identifier: MIT
# shellcheck shell=bash
# A fresh Debian of the host's release, as a disk image in the cache, with nothing of the host's in
# it. Its folder holds:
#   disk  vmlinuz  initrd  wanted (the packages that were asked for)

: "${top:?source base.sh first}" "${cache:?}"
. "$top/scripts/lib/apt.sh"

# make_debian FOLDER SUITE PACKAGES [DEB...]: the files are installed last.
make_debian() {
	local folder=$1 suite=$2 wanted="$3 ${*:4}" suites=("$2" "$2-security") sources extra=()
	[[ ! -f $folder/wanted || $(<"$folder/wanted") != "$wanted" ]] || return 0
	[[ $3 != */$suite-backports* ]] || suites+=("$suite-backports")
	sources=$(debian_sources "${suites[@]}")
	# shellcheck disable=SC2016 # for mmdebstrap's shell to expand
	(($# == 3)) || extra=(
		--customize-hook="copy-in $(printf '%q ' "${@:4}") /tmp"
		# DKMS leaves a `sleep 3` behind, which would keep mmdebstrap from unmounting /dev.
		--customize-hook='chroot "$1" sh -c "dpkg --install /tmp/*.deb && sleep 5"'
	)
	say "Making a fresh Debian system in $folder"
	rm -rf "$folder"
	mkdir -p "$folder"
	cd "$folder" || return
	# The registry is made here because a first scan of the plugins takes minutes under emulation.
	# shellcheck disable=SC2016 # for mmdebstrap's shell to expand
	quietly mmdebstrap --variant=apt --include="${3//$'\n'/,}" --dpkgopt=force-unsafe-io \
		--essential-hook='mkdir -p "$1/etc/initramfs-tools/conf.d" &&
			printf "MODULES=list\nCOMPRESS=gzip\n" >"$1/etc/initramfs-tools/conf.d/small"' \
		--customize-hook='printf "virtio_pci\nvirtio_blk\next4\n" >>"$1/etc/initramfs-tools/modules" &&
			release=$(ls "$1/lib/modules") && chroot "$1" depmod "$release" &&
			chroot "$1" mkinitramfs -o /boot/initrd "$release"' \
		--customize-hook='chroot "$1" env -i GST_REGISTRY=/root/registry.bin gst-inspect-1.0 coreelements' \
		--customize-hook='echo guest >"$1/etc/hostname"' \
		"${extra[@]}" "$suite" root.tar - <<<"$sources" || die "mmdebstrap failed"
	mkdir root
	quietly fakeroot sh -c 'tar -C root --extract --numeric-owner --file root.tar && mke2fs -t ext4 -d root disk 4G'
	# Newer kernels' packages keep the image beside the modules.
	cp "$(find root/boot root/usr/lib/modules -maxdepth 2 -type f -name 'vmlinuz*' | sed -n 1p)" vmlinuz
	cp root/boot/initrd initrd
	rm -rf root root.tar
	echo "$wanted" >wanted
}

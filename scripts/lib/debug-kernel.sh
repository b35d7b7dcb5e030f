# SPDX-License-Identifier: MIT
# shellcheck shell=bash
# A kernel with its run-time checks on, built from Debian's source into a folder of the cache that
# is laid out as kernels.sh describes.

: "${top:?source base.sh first}" "${cache:?}"

# The driver is built outside this kernel's tree, which therefore lacks its options.
debug_options() {
	grep -h '^CONFIG_' "$top/tests/kernel/selftests/config" "$top/tests/vm/debug-kernel.config" |
		grep -v '^CONFIG_DRM_CASTPORT'
}

# make_kernel ARGUMENT...
make_kernel() {
	quietly make -s -C source -j "$(nproc)" CC=gcc-12 HOSTCC=gcc-12 "$@"
}

build_debug_kernel() {
	local lost
	say "Building a debug kernel in $cache, once"
	unpack_source latest source

	debug_options >options
	make_kernel KCONFIG_ALLCONFIG="$PWD/options" allnoconfig
	# Kconfig silently drops an option whose dependencies are not met.
	! lost=$(grep -vxFf source/.config options) || die "the debug kernel would lack ${lost//$'\n'/ }"

	make_kernel bzImage modules
	make_kernel INSTALL_MOD_PATH="$PWD" modules_install
	make_kernel run-command KBUILD_RUN_COMMAND="scripts/package/install-extmod-build ../headers"
	cp source/arch/x86/boot/bzImage vmlinuz
	cp source/include/config/kernel.release release
	rm -rf source
}

# Prints the kernel's folder. A change of options, or a newer latest kernel, causes a new build.
fetch_debug_kernel() {
	local folder
	folder=$cache/linux-debug-$({ debug_options && cat "$(fetch_kernel latest)/release"; } | sha256sum | cut -c 1-8)
	cached "$folder" build_debug_kernel
	echo "$folder"
}

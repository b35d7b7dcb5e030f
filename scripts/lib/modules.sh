# SPDX-License-Identifier: MIT
# shellcheck shell=bash
# Our kernel modules, built in build/modules/SERIES/:
#   src/          links to the sources, since Kbuild writes its output beside them
#   lib/modules/  Debian's modules and ours, indexed for modprobe

: "${top:?source base.sh first}" "${build:?}" "${cache:?}"
. "$top/scripts/lib/debian13.sh"

module_folders=(kernel tests/kernel/modules)
# It lives with the selftests, so that their folder can be copied alone.
encoder_header=tests/kernel/selftests/castport_test_encoder.h

# link_sources FOLDER
link_sources() {
	local folder file
	mkdir -p "$1"
	find "$1" -type l -delete
	# shellcheck disable=SC2016 # for make to expand
	echo 'subdir-ccflags-y := -Werror -I$(src)' >"$1/Kbuild"
	for folder in "${module_folders[@]}"; do
		[[ -f $top/$folder/Kbuild ]] || continue
		# Skip any generated files that `make -C kernel` has left there.
		(cd "$top/$folder" && find . -type f \( -name '*.[ch]' -o -name Kbuild -o -name probe \) \
			! -name features.h ! -name '*.mod.c') | while IFS= read -r file; do
			mkdir -p "$1/$folder/${file%/*}"
			ln -s "$top/$folder/$file" "$1/$folder/$file"
		done
		echo "obj-m += $folder/" >>"$1/Kbuild"
	done
	mkdir -p "$1/${encoder_header%/*}"
	ln -s "$top/$encoder_header" "$1/$encoder_header"
	# The test modules use the header that the driver's build generates.
	# shellcheck disable=SC2016 # for make to expand
	echo '$(obj)/tests/kernel/modules: $(obj)/kernel' >>"$1/Kbuild"
}

# kbuild KERNEL FOLDER [MAKE-ARGUMENT...]: fails on any warning, modpost's and kernel-doc's too.
kbuild() {
	local kernel=$1 folder=$2 alias warnings make=(make) status=0
	link_sources "$folder"
	# Make cannot work in a path with spaces and the like.
	if [[ $folder == *[^[:alnum:]/._+-]* ]]; then
		alias=$cache/aliases/$(sha256sum <<<"$folder" | cut -c 1-16)
		mkdir -p "$cache/aliases"
		ln -sfn "$folder" "$alias"
		folder=$alias
	fi
	# A module needs the compiler that built its kernel.
	if [[ $(<"$kernel/release") == *+deb13-* ]]; then
		on_debian13 modules-latest true
		make=(on_debian13 modules-latest make)
	fi
	# BTF would need pahole, and nothing here reads it.
	warnings=$("${make[@]}" -s -C "$kernel/headers" -j "$(nproc)" M="$folder" W=1 KDOC_WERROR=1 \
		CONFIG_DEBUG_INFO_BTF_MODULES= "${@:3}" modules 2>&1) || status=$?
	[[ $status != 0 || $warnings ]] || return 0
	say "${warnings//"$folder/"/}"
	# Otherwise the next run of Make would skip a file that only caused a warning.
	((status != 0)) || find "$folder/" -name '*.o' -delete
	return 1
}

# index_modules KERNEL OUTPUT
index_modules() {
	local kernel=$1 output=$2 release tree object links
	release=$(<"$kernel/release")
	tree=$output/lib/modules/$release
	rm -rf "$tree/updates"
	mkdir -p "$tree/updates"
	while read -r object; do
		cp "$output/src/$(sed -E 's#.*/(src|aliases/[^/]*)/##; s/\.k?o$/.ko/' <<<"$object")" "$tree/updates/"
	done <"$output/src/modules.order"

	# depmod reads thousands of modules, so it runs only when its result would differ.
	links=$(echo "$kernel" && modinfo "$tree"/updates/*.ko | grep -E '^(name|depends|alias|softdep):')
	[[ ! -f $tree/links || $(<"$tree/links") != "$links" ]] || return 0
	ln -sfn "$kernel/lib/modules/$release"/{kernel,modules.order,modules.builtin,modules.builtin.modinfo} "$tree/"
	depmod --basedir "$output" "$release"
	echo "$links" >"$tree/links"
}

# module_inputs KERNEL: prints a digest of everything that a build depends on.
module_inputs() {
	local folder
	{
		echo "$1"
		cat "$1/release" "$top/$encoder_header" "${BASH_SOURCE[0]}"
		for folder in "${module_folders[@]}"; do
			[[ ! -d $top/$folder ]] || find "$top/$folder" -type f -exec sha256sum {} + | sort
		done
	} | sha256sum
}

# build_modules SERIES, or build_modules NAME KERNEL [MAKE-ARGUMENT...]
build_modules() {
	local output=$build/modules/$1 kernel inputs
	kernel=${2:-$(fetch_kernel "$1")}
	inputs=$(module_inputs "$kernel")
	[[ ! -f $output/inputs || $(<"$output/inputs") != "$inputs" ]] || return 0
	say "Building the modules for Linux $1"
	rm -f "$output/inputs"
	kbuild "$kernel" "$output/src" "${@:3}" || die "the modules do not build cleanly for Linux $1"
	index_modules "$kernel" "$output"
	echo "$inputs" >"$output/inputs"
}

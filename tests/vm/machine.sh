# SPDX-License-Identifier: MIT
# shellcheck shell=bash
# The host's side of the virtual machine. Host and guest exchange these files in a job folder:
#   initramfs, settings, command   written here, for initramfs-init, guest-init and run-job
#   console                        the kernel's messages
#   status, tainted                written by the guest when the command has ended

: "${top:?source base.sh first}" "${build:?}" "${cache:?}"

readonly guest_failed=125 guest_timed_out=124

# This is the best memory check that Debian's kernels have.
memory_checks=slub_debug=FZP
guest_cpus=2
# The guest's process 1: script or systemd.
guest_init=script

# make_initramfs JOB MODULES RELEASE: just enough to mount the host's files.
make_initramfs() {
	local root=$1/initramfs.d
	mkdir -p "$root"/{bin,modules}
	cp /bin/busybox "$root/bin/"
	cp "$top/tests/vm/initramfs-init" "$root/init"
	modprobe --config /dev/null --dirname "$2" --set-version "$3" --show-depends \
		--all virtio_pci virtio_console 9pnet_virtio 9p overlay |
		sed -n 's/^insmod \(.*\.ko\) *$/\1/p' | awk '!seen[$0]++' |
		while IFS= read -r module; do
			cp "$module" "$root/modules/"
			basename "$module"
		done >"$root/modules/order"
	cp "$1/settings" "$root/"
	(cd "$root" && find . | cpio --quiet --create --format=newc --owner=0:0) >"$1/initramfs"
}

# Scanning GStreamer's plugins takes minutes under emulation, so the host does it.
prepare_environment() {
	local exports=$build/vm/environment
	if [[ ! $exports -nt $build/build.ninja ]]; then
		devenv_exports >"$exports.new"
		mv "$exports.new" "$exports"
	fi
	# shellcheck disable=SC2016 # for the inner shell to expand
	quietly env -i GST_REGISTRY="$build/vm/registry.bin" \
		bash -c '. "$0" && gst-inspect-1.0 coreelements' "$exports"
	cp "$exports" "$build/vm/registry.bin" "$1/"
}

# setting NAME VALUE: prints an assignment, quoted so that any shell reads it back unchanged.
setting() {
	printf "%s='%s'\n" "$1" "${2//\'/\'\\\'\'}"
}

# Prints QEMU and the options that depend on the architecture, one a line.
machine_options() {
	printf '%s\n' qemu-system-x86_64 -machine q35,sata=off,smbus=off
	# PVM offers /dev/kvm without VT-x or AMD-V, and a kernel that lacks its patches hangs there.
	if [[ -r /dev/kvm && -w /dev/kvm ]] && grep -qwE 'vmx|svm' /proc/cpuinfo; then
		# If /dev/kvm exists but does not work, QEMU falls back to the next accelerator.
		printf '%s\n' -accel kvm -accel tcg,thread=multi -cpu max
	else
		printf '%s\n' -accel tcg,thread=multi -cpu Nehalem
	fi
}

# export_folder TAG FOLDER [OPTIONS]: adds to $qemu.
export_folder() {
	qemu+=(-virtfs "local,mount_tag=$1,path=${2//,/,,},security_model=none,multidevs=remap${3:+,$3}")
}

# output_port NAME FILE: adds to $qemu.
output_port() {
	qemu+=(-chardev "file,id=$1,path=${2//,/,,}" -device "virtserialport,chardev=$1,name=$1")
}

# kernel_reported_problem JOB: shows the kernel's log from its first warning on.
kernel_reported_problem() {
	local pattern='cut here|WARNING:|BUG[: ]|Oops|Call [Tt]race:|Kernel panic|\*ERROR\*'
	# Bad page, oops, warning and soft lockup: these count even if the console was silenced.
	local taints=$((1 << 5 | 1 << 7 | 1 << 9 | 1 << 14)) tainted=0
	[[ ! -s $1/tainted ]] || tainted=$(<"$1/tainted")
	if grep -aqE "$pattern" "$1/console"; then
		sed -En "/$pattern/,\$p" "$1/console" | tr -d '\r' >&2
	elif ((tainted & taints)); then
		say "/proc/sys/kernel/tainted is $tainted"
	else
		return 1
	fi
}

end_job() {
	if [[ $qemu_pid ]]; then
		kill "$qemu_pid" 2>/dev/null || true
		wait "$qemu_pid" || true
	fi
	[[ ! -f $job/console ]] || mv "$job/console" "$build/vm/console.log"
	rm -rf "$job"
}

# run_guest KERNEL MODULES SHARE TIMEOUT COMMAND...: exits with the command's status.
run_guest() {
	local kernel=$1 modules=$2 share=$3 timeout=$4 qemu qemu_status=0 out err copiers=()
	shift 4

	mkdir -p "$build/vm"
	job=$(mktemp -d "$build/vm/job.XXXXXX") qemu_pid=''
	trap end_job EXIT
	trap 'exit 130' INT
	trap 'exit 143' TERM

	locked "$build/vm/environment.lock" prepare_environment "$job"
	printf '%s\0' "$@" >"$job/command"
	{
		setting top "$top"
		setting build "$(realpath "$build")"
		setting cache "$(realpath "$cache")"
		setting modules "$modules"
		setting share "$share"
		setting workdir "$(pwd -P)"
		setting init "$guest_init"
		setting ci "${CI:-}"
	} >"$job/settings"
	make_initramfs "$job" "$modules" "$(<"$kernel/release")"

	# QEMU opens its outputs by name, which fails for a socket and truncates a file. So use
	# pipes.
	exec {out}> >(cat)
	copiers+=($!)
	exec {err}> >(cat >&2)
	copiers+=($!)

	# An emulator can reuse its translation of a library only at the same address.
	local faster='mitigations=off norandmaps init_on_alloc=0 cryptomgr.notests'
	mapfile -t qemu < <(machine_options)
	qemu+=(
		-smp "$guest_cpus" -m 2G -nodefaults -no-user-config -display none -no-reboot
		-kernel "$kernel/vmlinuz" -initrd "$job/initramfs"
		-append "console=ttyS0 loglevel=5 $memory_checks oops=panic panic=-1 no_timer_check $faster"
		-chardev "file,id=console,path=${job//,/,,}/console" -serial chardev:console
		-device virtio-serial-pci -device 'virtio-gpu-pci,xres=800,yres=600'
	)
	output_port stdout "/dev/fd/$out"
	output_port stderr "/dev/fd/$err"
	export_folder host / readonly=on
	export_folder job "$job"
	[[ -z $share ]] || export_folder share "$share"

	# The death signal ends QEMU even when this script is killed outright.
	touch "$job/console"
	setpriv --pdeathsig TERM timeout --foreground --kill-after 10 "$timeout" "${qemu[@]}" \
		</dev/null >"$job/qemu.log" 2>&1 &
	qemu_pid=$!
	exec {out}>&- {err}>&-
	wait "$qemu_pid" || qemu_status=$?
	qemu_pid=''
	wait "${copiers[@]}" || true

	if kernel_reported_problem "$job"; then
		say "run: the guest's kernel reported the problem above"
		exit "$guest_failed"
	elif ((qemu_status == guest_timed_out)); then
		say "run: the guest was stopped after $timeout s: raise --timeout if it needs longer"
		exit "$guest_timed_out"
	elif [[ ! -s $job/status ]]; then
		tail -q -n 30 "$job/console" "$job/qemu.log" >&2
		say "run: the guest stopped before the command had ended"
		exit "$guest_failed"
	fi
	exit "$(<"$job/status")"
}

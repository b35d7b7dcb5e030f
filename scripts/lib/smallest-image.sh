# SPDX-License-Identifier: MIT
# shellcheck shell=bash
# Makes an image from nothing but the smallest build and what docs/embedding.md says it needs, casts
# from it in the guest, and prints its size and memory.

: "${top:?source base.sh first}" "${build:?}" "${unity:?source meson.sh first}"

readonly needed_plugins=(coreelements app audioconvert audioresample audiotestsrc rtpmanager udp)

kibibytes() {
	du --summarize --apparent-size --block-size=1K "$1" | cut -f 1
}

# copy_libraries ROOT: adds the libraries that the files in ROOT link to.
copy_libraries() {
	find "$1" -type f \( -executable -o -name '*.so' \) -exec ldd {} + | grep -oP '\s\K/\S+(?= \()' | sort -u |
		xargs cp --parents --dereference --target-directory "$1"
}

check_image() {
	local folder=$build/embedded/image plugins plugin ours
	local root=$folder/job/root
	need_packages build media test vm
	plugins=$(pkg-config --variable=pluginsdir gstreamer-1.0)
	build_variant "$folder" --prefix=/usr --libdir="$(dirname "${plugins#/usr/}")" --strip -Dtests=false \
		-Dauto_features=disabled "${unity[@]}" -- all
	rm -rf "$folder/job"
	quietly meson install -C "$folder" --destdir "$root"
	(cd "$root/usr" && rm -r include share bin/castport-sink lib/*/pkgconfig)
	ours=$(kibibytes "$root")

	cp "$folder/examples/video-menu/video-menu" "$root/usr/bin/"
	for plugin in "${needed_plugins[@]}"; do
		cp "$plugins/libgst$plugin.so" "$root$plugins/"
	done
	mkdir -p "$root"/{dev,proc,sys,tmp}
	ln -s usr/lib "$root/lib"
	copy_libraries "$root"
	echo "Castport's own files: $ours KiB; with every library and plugin: $(kibibytes "$root") KiB"

	quietly ffmpeg -f lavfi -i color=0x2080c0:s=960x720 -frames:v 2 -vf scale=out_color_matrix=bt709 \
		-pix_fmt nv12 -f rawvideo "$root/tmp/film.nv12"
	"$top/scripts/vm" --share "$folder/job" -- "$top/tests/install/smallest-image" "$folder/job"
	awk '{ all += $1; heap += $2 } END { print "Memory at 1080p: " all " KiB, of which " heap " KiB is anonymous" }' \
		"$folder/job/memory"

	# The film is blue, and the menu on it is not.
	quietly ffmpeg -i "$folder/job/session.ts" -update 1 "$folder/job/sink.png"
	ffmpeg -v error -i "$folder/job/sink.png" -vf scale=32:18:flags=neighbor -pix_fmt rgb24 -f rawvideo - |
		od -An -v -tu1 -w3 | awk '
			($1 - 32) ^ 2 + ($2 - 128) ^ 2 + ($3 - 192) ^ 2 < 100 { film++; next }
			$3 > 20 { menu++ }
			END { exit !(film > 200 && menu > 20) }' || die "$folder/job/sink.png shows no video under a menu"
}

# SPDX-License-Identifier: MIT
# shellcheck shell=bash
# Makes the pictures and films that the benchmark's scenes are put together from. They come from
# Debian 12's packages, which are unpacked and not installed. tests/bench/scene.cpp has the same sizes.

: "${cache:?source base.sh first}"

# unpack PACKAGE...: into the folder "root".
unpack() {
	local deb
	use_suites bookworm
	quietly private_apt apt-get download "$@" || die "these packages could not be downloaded: $*"
	for deb in ./*.deb; do
		dpkg-deb --extract "$deb" root
	done
}

# cover WIDTH HEIGHT: prints an ffmpeg filter that fills that size and keeps the proportions.
cover() {
	echo "scale=$1:$2:force_original_aspect_ratio=increase:out_color_matrix=bt709:out_range=tv,crop=$1:$2"
}

# wallpaper NAME PHOTOGRAPH
wallpaper() {
	ffmpeg -nostdin -v error -i "$2" -vf "format=rgb24,$(cover 1920 1080)" -f rawvideo -pix_fmt bgr0 "$1.bgrx"
}

# film NAME WIDTH HEIGHT CLIP: keeps each of the clip's frames once, whatever its frame rate.
film() {
	ffmpeg -nostdin -v error -i "$4" -vf "$(cover "$2" "$3")" -fps_mode passthrough -frames:v 220 \
		-f rawvideo -pix_fmt yuv420p "$1.i420"
}

# screenshot NAME WIDTH HEIGHT FILE: Chromium can resolve no name, so it reads only local files.
screenshot() {
	local options=(--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking
		--disable-component-update --disable-sync --host-resolver-rules='MAP * ~NOTFOUND' --hide-scrollbars)
	((EUID != 0)) || options+=(--no-sandbox)
	# The window is taller than the picture, because Chromium keeps some of it for its own bars.
	quietly chromium "${options[@]}" --user-data-dir="$PWD/root/profile" --window-size="$2,$(($3 + 200))" \
		--screenshot="$PWD/root/$1.png" "file://$PWD/$4"
	ffmpeg -nostdin -v error -i "root/$1.png" -vf "crop=$2:$3:0:0" -f rawvideo -pix_fmt bgr0 "$1.bgrx"
}

# page NAME FILE STYLE PHOTOGRAPH...: a real page, with a photograph before every twelfth paragraph.
page() {
	local copy=${2%.html}-illustrated.html
	awk -v style="$3" -v photographs="${*:4}" -v here="$PWD" '
		BEGIN { count = split(photographs, photograph) }
		/<\/head>/ { print "<style>" style "</style>" }
		/<p>/ && ++paragraphs % 12 == 3 && shown < 12 {
			printf "<img src=\"file://%s/%s\" style=\"float: right; clear: right; width: 420px; margin: 12px\">\n",
				here, photograph[shown++ % count + 1]
		}
		{ print }' "$2" >"$copy"
	screenshot "$1" 1286 8000 "$copy"
}

# terminal STYLE: standard input, in lines that are 20 pixels high. Every fifth word has a colour.
terminal() {
	{
		echo "<body style='margin: 0; $1'><pre style='margin: 0 6px; font: inherit; line-height: 20px'>"
		sed 's/&/\&amp;/g; s/</\&lt;/g' | awk 'NR <= 400 {
			if (NR % 5 == 0) sub(/[^ \t]+$/, "<b style=\"color: #5c9cf5\">&</b>")
			if (NR % 7 == 0) sub(/^[^ \t<]+/, "<span style=\"color: #33b860\">&</span>")
			print
		}'
	} >root/terminal.html
	screenshot terminal 1286 8000 root/terminal.html
}

# bars STYLE: the desktop's panel, 32 pixels high, and under it a window's title bar and tool bar.
bars() {
	cat >root/bars.html <<-END
		<meta charset="utf-8"><body style="margin: 0; white-space: pre; $1">
		<div style="position: absolute; top: 0; width: 100%; line-height: 32px; background: #111; color: #eee"
		>   Activities     Web Browser<span style="position: absolute; left: 900px">Tue 14 May  10:42</span></div>
		<div style="position: absolute; top: 32px; width: 100%; line-height: 40px; background: #8884"
		>   <b>Documentation</b>   ×     Photographs   ×     Downloads   ×     +</div>
		<div style="position: absolute; top: 78px; line-height: 28px">   ←    →    ↻    <span
		style="display: inline-block; width: 700px; border-radius: 14px; background: #8883"
		>    file:///usr/share/doc/index.html</span></div>
	END
	screenshot bars 1920 112 root/bars.html
}

make_material_a() {
	local photographs=root/usr/share/backgrounds/mate/nature pages=root/usr/share/doc/python3.11/html
	unpack mate-backgrounds python3.11-doc python3-imageio
	local clip=root/usr/lib/python3/dist-packages/imageio/resources/images/cockatoo.mp4
	wallpaper wallpaper-0 $photographs/Dune.jpg
	wallpaper wallpaper-1 $photographs/RainDrops.jpg
	# The text fills the window, which is harder to encode than these pages' own narrow column.
	local style='div.sphinxsidebar { display: none } div.bodywrapper { margin: 0 !important }'
	style+=' div.body { max-width: none !important } body { font-size: 15px !important }'
	page page-0 $pages/reference/datamodel.html "$style" $photographs/{Garden,LadyBird,TwoWings,Wood}.jpg
	page page-1 $pages/library/functions.html "$style" $photographs/{YellowFlower,Storm,GreenMeadow}.jpg
	page page-2 $pages/reference/import.html "$style" $photographs/{Aqua,FreshFlower,Blinds}.jpg
	dpkg-deb --contents python3.11-doc_*.deb | terminal 'background: #1e1e1e; color: #ddd; font: 15px DejaVu Sans Mono'
	bars 'background: #f4f4f4; color: #222; font: 14px DejaVu Sans'
	film film-window 1280 720 $clip
	film film 1920 1080 $clip
}

make_material_b() {
	local photographs=root/usr/share/backgrounds pages=root/usr/share/doc/git-doc name style=
	unpack lomiri-wallpapers-16.04 git-doc fonts-liberation2 opencv-doc forensics-samples-files
	for name in Serif Sans Mono; do
		style+="@font-face { font-family: Other$name;"
		style+=" src: url(file://$PWD/root/usr/share/fonts/truetype/liberation2/Liberation$name-Regular.ttf) } "
	done
	style+='* { background: #1c1f26 !important; color: #d5d8de !important } body { font-size: 17px }'
	style+=' a, h2, dt { color: #7fb4ff !important } code { color: #f0b060 !important; font-family: OtherMono }'
	wallpaper wallpaper-0 $photographs/picosdeeuropa_*.jpg
	wallpaper wallpaper-1 $photographs/Bridge_*.jpg
	page page-0 $pages/gittutorial.html "$style body { font-family: OtherSerif }" $photographs/{life,Wine,seeding}_*.jpg
	page page-1 $pages/git-rebase.html "$style body { font-family: OtherSans }" $photographs/{Dragonfly,sunset}_*.jpg
	page page-2 $pages/gitattributes.html "$style body { font-family: OtherSerif }" $photographs/{friends,umang}_*.jpg
	terminal 'background: #fdf6e3; color: #334; font: 13px DejaVu Sans Mono' <$pages/git-log.html
	bars 'background: #2b2e36; color: #ddd; font: 15px DejaVu Serif'
	film film-window 1280 720 root/usr/share/doc/opencv-doc/examples/data/vtest.avi
	film film 1920 1080 root/usr/share/forensics-samples/original-files/movie1/VID_20191220_170832.mp4
}

make_material() {
	say "Making the scenes' material, set $1"
	"make_material_$1"
	rm -rf root
}

# fetch_material a|b: prints the material's folder. The name changes whenever this file does.
fetch_material() {
	local folder
	folder=$cache/bench-$1-$(sha256sum <"${BASH_SOURCE[0]}" | cut -c 1-8)
	cached "$folder" make_material "$1" >&2
	echo "$folder"
}

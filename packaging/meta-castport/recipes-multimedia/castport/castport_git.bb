# SPDX-License-Identifier: MIT
SUMMARY = "Miracast TV as a monitor"
DESCRIPTION = "Sends the pictures of a virtual DRM card, of a film or of another card to a Miracast TV."
SECTION = "multimedia"
LICENSE = "MIT"
LIC_FILES_CHKSUM = "file://LICENSES/MIT.txt;md5=7aaff8ddf5006bcac36ab6a1e750fc0a"

require castport.inc

DEPENDS = "\
    cli11 \
    fmt \
    glib-2.0 \
    gstreamer1.0 \
    gstreamer1.0-plugins-base \
    highway \
    libdrm \
    libnl \
    libpng \
    libyuv \
    nlohmann-json \
    tl-expected \
"

inherit meson pkgconfig

EXTRA_OEMESON = "-Dauto_features=disabled -Dtests=false"

PACKAGECONFIG ??= "wifi-direct"
PACKAGECONFIG[wifi-direct] = ",,,dnsmasq wpa-supplicant"
PACKAGECONFIG[films] = ",,,gstreamer1.0-plugins-base-playback gstreamer1.0-plugins-base-typefindfunctions gstreamer1.0-plugins-base-videoconvertscale gstreamer1.0-plugins-good-videofilter"
PACKAGECONFIG[mirror] = "-Dmirror=enabled,-Dmirror=disabled"
PACKAGECONFIG[va] = "-Dva=enabled,-Dva=disabled,libva,gstreamer1.0-plugins-bad-va"

do_install:append() {
    install -m 0755 ${B}/examples/video-menu/video-menu ${D}${bindir}/
    # The rest is for desktops.
    rm -r ${D}${datadir}/bash-completion ${D}${datadir}/zsh ${D}${datadir}/X11
}

PACKAGES =+ "${PN}-examples ${PN}-sink"
FILES:${PN}-examples = "${bindir}/video-menu"
FILES:${PN}-sink = "${bindir}/castport-sink"
FILES:${PN} += "\
    ${libdir}/gstreamer-1.0 \
    ${nonarch_libdir}/modprobe.d \
    ${nonarch_libdir}/modules-load.d \
    ${nonarch_libdir}/sysusers.d \
    ${nonarch_libdir}/udev \
"

RDEPENDS:${PN} = "\
    gstreamer1.0-plugins-base-app \
    gstreamer1.0-plugins-base-audioconvert \
    gstreamer1.0-plugins-base-audioresample \
    gstreamer1.0-plugins-base-audiotestsrc \
    gstreamer1.0-plugins-good-rtpmanager \
    gstreamer1.0-plugins-good-udp \
"
RRECOMMENDS:${PN} = "kernel-module-castport"

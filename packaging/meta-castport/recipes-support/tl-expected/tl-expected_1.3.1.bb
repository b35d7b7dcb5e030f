# SPDX-License-Identifier: MIT
SUMMARY = "std::expected for older versions of C++"
HOMEPAGE = "https://github.com/TartanLlama/expected"
LICENSE = "CC0-1.0"
LIC_FILES_CHKSUM = "file://COPYING;md5=65d3616852dbf7b1a6d4b53b00626032"

SRC_URI = "git://github.com/TartanLlama/expected;protocol=https;branch=master"
SRCREV = "1770e3559f2f6ea4a5fb4f577ad22aeb30fbd8e4"

do_install() {
    install -D -m 0644 ${S}/include/tl/expected.hpp ${D}${includedir}/tl/expected.hpp
}

ALLOW_EMPTY:${PN} = "1"

# SPDX-License-Identifier: MIT
SUMMARY = "Scaling and conversion of YUV pictures"
HOMEPAGE = "https://chromium.googlesource.com/libyuv/libyuv"
LICENSE = "BSD-3-Clause"
LIC_FILES_CHKSUM = "file://LICENSE;md5=464282cfb405b005b9637f11103a7325"

SRC_URI = "git://chromium.googlesource.com/libyuv/libyuv;protocol=https;branch=main"
SRCREV = "5a17753597d77dee881d9d93097ca2c2079e9409"
PV = "0+git"

inherit cmake

# The shared library has no version in its name, so it belongs in the main package.
FILES_SOLIBSDEV = ""
FILES:${PN} += "${libdir}/libyuv.so"

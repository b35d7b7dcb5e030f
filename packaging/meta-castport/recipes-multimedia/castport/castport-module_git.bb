# SPDX-License-Identifier: MIT
SUMMARY = "Miracast TV as a monitor - kernel module"
DESCRIPTION = "The virtual DRM card on which a player or a compositor draws."
SECTION = "kernel/modules"
LICENSE = "GPL-2.0-only | MIT"
LIC_FILES_CHKSUM = "\
    file://LICENSES/GPL-2.0-only.txt;md5=b234ee4d69f5fce4486a80fdaf4a4263 \
    file://LICENSES/MIT.txt;md5=7aaff8ddf5006bcac36ab6a1e750fc0a \
"

require castport.inc

inherit module

B = "${S}/kernel"
EXTRA_OEMAKE += "KDIR=${STAGING_KERNEL_DIR}"

RPROVIDES:${PN} += "kernel-module-castport"
KERNEL_MODULE_AUTOLOAD += "castport"

# SPDX-License-Identifier: MIT
SRC_URI = "git://${CASTPORT_CHECKOUT};protocol=file;usehead=1"
SRCREV ?= "${AUTOREV}"
PV = "0.2.0+git"

# SPDX-License-Identifier: GPL-2.0-only OR MIT
# Builds the selftests with only libc and libdrm:
#
#   make [CROSS_COMPILE=...] [OUTPUT=folder] [run_tests | install INSTALL_PATH=folder]
#
# The rules are kselftest's if this folder is under a kernel's tools/testing/selftests, or if
# KSELFTEST_DIR names that folder. Otherwise they are the few below, for example on a board.
# The tests run as root, on a castport device with no session and no compositor.

TEST_GEN_PROGS := conformance driver devicetree
# Built, but too slow for run_tests.
TEST_GEN_PROGS_EXTENDED := stress

CFLAGS ?= -O2 -Wall
PKG_CONFIG ?= $(CROSS_COMPILE)pkg-config
DRM_CFLAGS ?= $(shell $(PKG_CONFIG) --cflags libdrm)
DRM_LIBS ?= $(shell $(PKG_CONFIG) --libs libdrm)

ENCLOSING_LIB_MK := $(firstword $(wildcard ../lib.mk ../../lib.mk ../../../lib.mk))
ifneq ($(ENCLOSING_LIB_MK),)
DRIVER_DIR ?= $(top_srcdir)/drivers/gpu/drm/castport
include $(ENCLOSING_LIB_MK)
else ifneq ($(KSELFTEST_DIR),)
OUTPUT ?= $(CURDIR)
# kselftest's runner reads a settings file only inside its own tree.
export kselftest_override_timeout := $(shell sed -n 's/^timeout=//p' settings)
include $(KSELFTEST_DIR)/lib.mk
else
include standalone.mk
endif
DRIVER_DIR ?= ../../../kernel

HARNESS := check.c device.c job.c kms.c kms_commit.c planes.c session.c system.c tap.c
HEADERS := $(wildcard *.h) $(DRIVER_DIR)/uapi/castport.h

$(OUTPUT)/conformance: $(sort $(wildcard conform_*.c))
$(OUTPUT)/driver: $(sort $(wildcard driver_*.c))
$(OUTPUT)/devicetree: devicetree.c
$(OUTPUT)/stress: $(sort $(wildcard stress_*.c))

$(TEST_GEN_PROGS) $(TEST_GEN_PROGS_EXTENDED): $(HARNESS) $(HEADERS)
	$(call msg,CC,,$@)
	$(Q)mkdir -p $(OUTPUT)
	$(Q)$(CC) -D_GNU_SOURCE= -iquote $(DRIVER_DIR) $(CPPFLAGS) $(CFLAGS) $(DRM_CFLAGS) \
		$(filter %.c,$^) $(LDFLAGS) $(LDLIBS) $(DRM_LIBS) -pthread -o $@

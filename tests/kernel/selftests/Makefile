# SPDX-License-Identifier: GPL-2.0-only OR MIT
# Builds the selftests with only libc and libdrm, for example on a board:
#
#   make [CROSS_COMPILE=...] [OUTPUT=folder] [run_tests]
#
# They run as root, on a castport device with no session and no compositor.

ifeq ($(origin CC),default)
CC := $(CROSS_COMPILE)gcc
endif
PKG_CONFIG ?= $(CROSS_COMPILE)pkg-config
OUTPUT ?= .

CFLAGS ?= -O2 -Wall
DRM_CFLAGS ?= $(shell $(PKG_CONFIG) --cflags libdrm)
DRM_LIBS ?= $(shell $(PKG_CONFIG) --libs libdrm)

TEST_GEN_PROGS := $(OUTPUT)/conformance $(OUTPUT)/driver $(OUTPUT)/devicetree
# Built, but too slow for run_tests.
TEST_GEN_PROGS_EXTENDED := $(OUTPUT)/stress
HARNESS := check.c device.c job.c kms.c kms_commit.c session.c system.c tap.c
HEADERS := $(wildcard *.h ../modules/*.h) ../../../kernel/uapi/castport.h

all: $(TEST_GEN_PROGS) $(TEST_GEN_PROGS_EXTENDED)

$(OUTPUT)/conformance: $(sort $(wildcard conform_*.c))
$(OUTPUT)/driver: $(sort $(wildcard driver_*.c))
$(OUTPUT)/devicetree: devicetree.c
$(OUTPUT)/stress: $(sort $(wildcard stress_*.c))

$(TEST_GEN_PROGS) $(TEST_GEN_PROGS_EXTENDED): $(HARNESS) $(HEADERS)
	mkdir -p $(OUTPUT)
	$(CC) -D_GNU_SOURCE $(CPPFLAGS) $(CFLAGS) $(DRM_CFLAGS) $(filter %.c,$^) \
		$(LDFLAGS) $(DRM_LIBS) -pthread -o $@

run_tests: all
	@failed=0; for test in $(TEST_GEN_PROGS); do \
		$$test || [ $$? = 4 ] || failed=1; \
	done; exit $$failed

clean:
	$(RM) $(TEST_GEN_PROGS) $(TEST_GEN_PROGS_EXTENDED)

.PHONY: all run_tests clean

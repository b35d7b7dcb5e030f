# SPDX-License-Identifier: GPL-2.0-only OR MIT
# The targets of kselftest's lib.mk, for a build without a kernel tree.

ifeq ($(origin CC),default)
CC := $(CROSS_COMPILE)gcc
endif
OUTPUT ?= .
Q := $(if $(filter 1,$(V)),,@)

TEST_GEN_PROGS := $(addprefix $(OUTPUT)/,$(TEST_GEN_PROGS))
TEST_GEN_PROGS_EXTENDED := $(addprefix $(OUTPUT)/,$(TEST_GEN_PROGS_EXTENDED))

all: $(TEST_GEN_PROGS) $(TEST_GEN_PROGS_EXTENDED)

run_tests: all
	@./run_tests.sh $(OUTPUT)

install: all
	$(if $(INSTALL_PATH),,$(error Set INSTALL_PATH to the folder to install into))
	install -d $(INSTALL_PATH)
	install $(TEST_GEN_PROGS) $(TEST_GEN_PROGS_EXTENDED) run_tests.sh $(INSTALL_PATH)
	install -m 644 config settings $(INSTALL_PATH)

clean:
	$(RM) $(TEST_GEN_PROGS) $(TEST_GEN_PROGS_EXTENDED)

.PHONY: all run_tests install clean

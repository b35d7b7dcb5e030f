# SPDX-License-Identifier: GPL-2.0-only OR MIT
# For building outside the kernel's tree. The kernel itself reads Kbuild.

KDIR ?= /lib/modules/$(shell uname -r)/build

.PHONY: modules modules_install clean
modules modules_install clean:
	$(MAKE) -C $(KDIR) M=$(CURDIR) $@

/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* All that differs between the kernels that the driver builds on, 6.1 to 6.12. */
#ifndef CASTPORT_COMPAT_H
#define CASTPORT_COMPAT_H

#include <linux/platform_device.h>
#include <linux/version.h>

/* Before 6.11 a platform driver's remove returned a status, which was ignored. */
#if LINUX_VERSION_MAJOR == 6 && LINUX_VERSION_PATCHLEVEL < 11
#define CASTPORT_REMOVE_RESULT	int
#define CASTPORT_REMOVED	0
#else
#define CASTPORT_REMOVE_RESULT	void
#define CASTPORT_REMOVED
#endif

#endif

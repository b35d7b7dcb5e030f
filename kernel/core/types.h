/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The core needs only types and constants from its environment, and no code. */
#ifndef CASTPORT_CORE_TYPES_H
#define CASTPORT_CORE_TYPES_H

#include <linux/errno.h>
#ifdef __KERNEL__
#include <linux/stddef.h>
#else
#include <stdbool.h>
#include <stddef.h>
#endif

#include "../uapi/castport.h"

#endif

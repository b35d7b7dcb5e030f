/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * How a test gets a write-combined dma-buf from castport_test_gpu. The module's
 * parameters count what has been done with all of its buffers:
 *   mappings   calls of mmap()
 *   cpu_reads  completed DMA_BUF_IOCTL_SYNC brackets for reading
 */
#ifndef CASTPORT_TEST_GPU_H
#define CASTPORT_TEST_GPU_H

#include <linux/ioctl.h>

#define CASTPORT_TEST_GPU_NODE		"/dev/castport_test_gpu"

/* The argument is the size in bytes. Returns the dma-buf's descriptor. */
#define CASTPORT_TEST_GPU_ALLOCATE	_IO('t', 0xc0)

#endif

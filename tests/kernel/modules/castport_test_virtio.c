// SPDX-License-Identifier: GPL-2.0-only OR MIT
/*
 * Keeps virtio's PCI devices awake through a test of suspend. Resuming resets
 * them, which 9p does not survive, and the test guest has its root on 9p.
 */

#include <linux/device.h>
#include <linux/module.h>
#include <linux/pci.h>

static void keep_awake(bool awake)
{
	struct pci_dev *pdev = NULL;

	while ((pdev = pci_get_device(PCI_VENDOR_ID_REDHAT_QUMRANET, PCI_ANY_ID, pdev)))
		dev_pm_syscore_device(&pdev->dev, awake);
}

static int __init castport_test_virtio_init(void)
{
	keep_awake(true);
	return 0;
}
module_init(castport_test_virtio_init);

static void __exit castport_test_virtio_exit(void)
{
	keep_awake(false);
}
module_exit(castport_test_virtio_exit);

MODULE_DESCRIPTION("Keeps virtio devices awake through a test of suspend");
MODULE_LICENSE("Dual MIT/GPL");

// SPDX-License-Identifier: GPL-2.0-only OR MIT

/**
 * DOC: castport
 *
 * Castport makes a Miracast sink a monitor. It is a KMS device with a primary,
 * an overlay and a cursor plane, one CRTC and one virtual connector, and it
 * copies no pixels. The process that holds the control node plugs the monitor
 * in, and receives the buffers of each commit as dma-bufs to compose, encode and
 * send. The rules of that exchange are in core/, and the other files connect
 * them to DRM.
 */

#include <linux/dma-mapping.h>
#include <linux/mod_devicetable.h>
#include <linux/module.h>
#include <linux/of.h>
#include <linux/platform_device.h>
#include <linux/pm.h>
#include <linux/property.h>

#include <drm/drm_atomic_helper.h>
#include <drm/drm_drv.h>
#include <drm/drm_file.h>
#include <drm/drm_gem_shmem_helper.h>
#include <drm/drm_ioctl.h>
#include <drm/drm_modeset_helper.h>
#include <drm/drm_modeset_helper_vtables.h>
#include <drm/drm_prime.h>
#include <drm/drm_vblank.h>

#include "castport_drv.h"

#define DRIVER_NAME		"castport"
#define DRIVER_DESC		"Miracast display"
#define COMPATIBLE		"castport,miracast-display"

#define MAX_CHUNK_QUEUE_DEPTH	65536
#define MAX_REFRESH_HZ		1000

static unsigned int targets = 1;
module_param(targets, uint, 0444);
MODULE_PARM_DESC(targets, "Miracast targets: 0 or 1 (default 1)");

static bool writeback;
module_param(writeback, bool, 0444);
MODULE_PARM_DESC(writeback, "Add a writeback connector (default off)");

static unsigned int chunk_queue_depth = 256;
module_param(chunk_queue_depth, uint, 0444);
MODULE_PARM_DESC(chunk_queue_depth, "Maximum number of chunks that wait to be read (default 256)");

static unsigned int max_width = 4096;
module_param(max_width, uint, 0444);
MODULE_PARM_DESC(max_width, "Width of the largest mode (default 4096)");

static unsigned int max_height = 2160;
module_param(max_height, uint, 0444);
MODULE_PARM_DESC(max_height, "Height of the largest mode (default 2160)");

static unsigned int max_refresh_hz = 60;
module_param(max_refresh_hz, uint, 0444);
MODULE_PARM_DESC(max_refresh_hz, "Rate of the fastest mode (default 60)");

static char driver_name[CASTPORT_DRIVER_NAME_SIZE];
module_param_string(driver_name, driver_name, sizeof(driver_name), 0444);
MODULE_PARM_DESC(driver_name, "The user-mode driver to ask for (default none)");

DEFINE_DRM_GEM_FOPS(castport_fops);

static const struct drm_driver castport_driver = {
	.driver_features	= DRIVER_MODESET | DRIVER_ATOMIC | DRIVER_GEM,
	.fops			= &castport_fops,
	.master_set		= castport_master_set,
	.gem_create_object	= castport_gem_create_object,
	.dumb_create		= castport_dumb_create,
	.dumb_map_offset	= castport_dumb_map_offset,
	/*
	 * DRM_GEM_SHMEM_DRIVER_OPS is not used, because on newer kernels it imports a
	 * buffer without mapping it. Only mapping moves a buffer out of video memory,
	 * from where the reader would have to fetch each pixel across the bus.
	 */
	.gem_prime_import_sg_table = drm_gem_shmem_prime_import_sg_table,
	CASTPORT_PRIME_OPS
#ifdef CONFIG_DEBUG_FS
	.debugfs_init		= castport_debugfs_init,
#endif
	.name			= DRIVER_NAME,
	.desc			= DRIVER_DESC,
	.major			= 1,
	CASTPORT_DRIVER_DATE
};

static const struct drm_mode_config_funcs castport_mode_config_funcs = {
	.fb_create	= castport_fb_create,
	.atomic_check	= drm_atomic_helper_check,
	.atomic_commit	= drm_atomic_helper_commit,
};

static const struct drm_mode_config_helper_funcs castport_mode_config_helpers = {
	.atomic_commit_tail = castport_commit_tail,
};

/* A firmware property overrides the module parameter. */
static int read_number(struct device *dev, const char *property, u32 parameter, u32 min, u32 max,
		       u32 *value)
{
	*value = parameter;
	if (device_property_present(dev, property) &&
	    device_property_read_u32(dev, property, value))
		return dev_err_probe(dev, -EINVAL, "%s is not a number\n", property);
	if (*value < min || *value > max)
		return dev_err_probe(dev, -EINVAL, "%s is %u, but must be from %u to %u\n",
				     strchr(property, ',') + 1, *value, min, max);
	return 0;
}

static int read_driver_name(struct device *dev, struct castport_info *limits)
{
	static const char property[] = "castport,driver-name";
	const char *name = driver_name;

	if ((device_property_present(dev, property) &&
	     device_property_read_string(dev, property, &name)) ||
	    strscpy_pad(limits->driver_name, name, sizeof(limits->driver_name)) < 0)
		return dev_err_probe(dev, -EINVAL, "%s must be a string of at most %zu bytes\n",
				     property, sizeof(limits->driver_name) - 1);
	return 0;
}

static int read_limits(struct device *dev, struct castport_info *limits)
{
	return read_number(dev, "castport,max-width", max_width, 1, CASTPORT_MAX_SIDE,
			   &limits->max_width) ?:
	       read_number(dev, "castport,max-height", max_height, 1, CASTPORT_MAX_SIDE,
			   &limits->max_height) ?:
	       read_number(dev, "castport,max-refresh-hz", max_refresh_hz, CASTPORT_MIN_REFRESH_HZ,
			   MAX_REFRESH_HZ, &limits->max_refresh_hz) ?:
	       read_number(dev, "castport,chunk-queue-depth", chunk_queue_depth, 1,
			   MAX_CHUNK_QUEUE_DEPTH, &limits->chunk_queue_depth) ?:
	       read_driver_name(dev, limits);
}

static int check_targets(struct device *dev)
{
	u32 count;
	int ret = read_number(dev, "castport,targets", targets, 0, U32_MAX, &count);

	if (ret)
		return ret;
	if (count > 1)
		return dev_err_probe(dev, -EINVAL,
				     "%u targets asked for, but a device has at most one Miracast target\n",
				     count);
	return count ? 0 : -ENODEV;
}

static int castport_modeset_init(struct castport_device *cdev)
{
	struct drm_device *drm = &cdev->drm;
	int ret;

	ret = drmm_mode_config_init(drm);
	if (ret)
		return ret;

	drm->mode_config.funcs = &castport_mode_config_funcs;
	drm->mode_config.helper_private = &castport_mode_config_helpers;
	drm->mode_config.min_width = 1;
	drm->mode_config.min_height = 1;
	drm->mode_config.max_width = CASTPORT_MAX_SIDE;
	drm->mode_config.max_height = CASTPORT_MAX_SIDE;
	drm->mode_config.preferred_depth = 24;
	drm->mode_config.cursor_width = CASTPORT_MAX_CURSOR_SIDE;
	drm->mode_config.cursor_height = CASTPORT_MAX_CURSOR_SIDE;

	ret = drm_vblank_init(drm, 1) ?: castport_planes_init(cdev) ?: castport_crtc_init(cdev) ?:
	      castport_connector_init(cdev);
	if (!ret && writeback)
		ret = castport_writeback_init(cdev);
	if (ret)
		return ret;

	drm_mode_config_reset(drm);
	return 0;
}

static void castport_unregister_card(struct castport_device *cdev)
{
	flush_work(&cdev->connector.uevent_work);
	drm_dev_unplug(&cdev->drm);
	drm_atomic_helper_shutdown(&cdev->drm);
}

static int castport_probe(struct platform_device *pdev)
{
	struct castport_info limits = {};
	struct device *dev = &pdev->dev;
	struct castport_device *cdev;
	int ret;

	ret = check_targets(dev) ?: read_limits(dev, &limits);
	if (ret)
		return ret;

	/* An imported buffer is mapped for this device, and must never be bounced. */
	ret = dma_coerce_mask_and_coherent(dev, DMA_BIT_MASK(64));
	if (ret)
		return ret;
	dma_set_max_seg_size(dev, UINT_MAX);

	cdev = devm_drm_dev_alloc(dev, &castport_driver, struct castport_device, drm);
	if (IS_ERR(cdev))
		return PTR_ERR(cdev);
	platform_set_drvdata(pdev, cdev);
	castport_port_setup(cdev, &limits);

	ret = castport_modeset_init(cdev) ?: drm_dev_register(&cdev->drm, 0);
	if (ret)
		return ret;

	ret = castport_control_register(cdev);
	if (ret)
		castport_unregister_card(cdev);
	return ret;
}

static CASTPORT_REMOVE_RESULT castport_remove(struct platform_device *pdev)
{
	struct castport_device *cdev = platform_get_drvdata(pdev);

	/* Do this first, so that the card still exists when the monitor is unplugged. */
	castport_control_unregister(cdev);
	castport_unregister_card(cdev);
	return CASTPORT_REMOVED;
}

/* A sink's session cannot survive a suspend. */
static int castport_suspend(struct device *dev)
{
	struct castport_device *cdev = dev_get_drvdata(dev);

	castport_port_revoke(&cdev->port);
	return drm_mode_config_helper_suspend(&cdev->drm);
}

static int castport_resume(struct device *dev)
{
	struct castport_device *cdev = dev_get_drvdata(dev);

	return drm_mode_config_helper_resume(&cdev->drm);
}

static DEFINE_SIMPLE_DEV_PM_OPS(castport_pm_ops, castport_suspend, castport_resume);

static const struct of_device_id castport_of_match[] = {
	{ .compatible = COMPATIBLE },
	{ }
};
MODULE_DEVICE_TABLE(of, castport_of_match);

static struct platform_driver castport_platform_driver = {
	.probe	= castport_probe,
	.remove	= castport_remove,
	.driver	= {
		.name		= DRIVER_NAME,
		.of_match_table	= castport_of_match,
		.pm		= pm_sleep_ptr(&castport_pm_ops),
	},
};

/* Created if the device tree describes no device. */
static struct platform_device *default_device;

static int __init castport_init(void)
{
	struct device_node *node;
	int ret;

	ret = platform_driver_register(&castport_platform_driver);
	if (ret)
		return ret;

	node = of_find_compatible_node(NULL, NULL, COMPATIBLE);
	if (node) {
		of_node_put(node);
		return 0;
	}

	default_device = platform_device_register_simple(DRIVER_NAME, PLATFORM_DEVID_NONE, NULL, 0);
	if (IS_ERR(default_device))
		platform_driver_unregister(&castport_platform_driver);
	return PTR_ERR_OR_ZERO(default_device);
}
module_init(castport_init);

static void __exit castport_exit(void)
{
	platform_device_unregister(default_device);
	platform_driver_unregister(&castport_platform_driver);
}
module_exit(castport_exit);

MODULE_DESCRIPTION(DRIVER_DESC);
MODULE_IMPORT_NS("DMA_BUF");
MODULE_LICENSE("Dual MIT/GPL");

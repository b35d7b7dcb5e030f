// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The control node, /dev/castportN. */

#include <linux/compat.h>
#include <linux/fs.h>
#include <linux/module.h>
#include <linux/poll.h>
#include <linux/slab.h>

#include <drm/drm_drv.h>

#include "castport_drv.h"

/* DRM treats a flip as lost after ten seconds. */
#define MAX_RELEASE_TIMEOUT_MS	8000

static int set_release_timeout(const char *value, const struct kernel_param *param)
{
	return param_set_uint_minmax(value, param, 0, MAX_RELEASE_TIMEOUT_MS);
}

static const struct kernel_param_ops release_timeout_ops = {
	.set = set_release_timeout,
	.get = param_get_uint,
};

static unsigned int release_timeout_ms = 100;
module_param_cb(release_timeout_ms, &release_timeout_ops, &release_timeout_ms, 0644);
MODULE_PARM_DESC(release_timeout_ms,
		 "Maximum time that a flip waits for the reader, applied at the next open: 0 to 8000 (default 100)");

static bool in_use(struct castport_device *cdev)
{
	bool used;

	spin_lock_irq(&cdev->lock);
	used = cdev->port.context;
	spin_unlock_irq(&cdev->lock);
	return used;
}

static int castport_control_open(struct inode *inode, struct file *file)
{
	/* The device still exists: misc_open() holds the lock that misc_deregister() needs. */
	struct castport_device *cdev = container_of(file->private_data, typeof(*cdev), node);
	struct castport_info info = cdev->port.limits;
	struct castport_file *cfile;
	int ret;

	/*
	 * The misc lock also blocks every other misc device. Fail now instead of waiting
	 * for the mutexes, which a session's I/O control may hold for seconds.
	 */
	if (in_use(cdev))
		return -EBUSY;

	cfile = kvzalloc(sizeof(*cfile), GFP_KERNEL);
	if (!cfile)
		return -ENOMEM;
	cfile->file = file;

	info.target_id = cdev->connector.base.base.id;
	info.release_timeout_ms = READ_ONCE(release_timeout_ms);
	ret = castport_slot_open(cdev, cfile, &info);
	if (ret) {
		kvfree(cfile);
		return ret;
	}

	drm_dev_get(&cdev->drm);
	file->private_data = cfile;
	return nonseekable_open(inode, file);
}

static int castport_control_release(struct inode *inode, struct file *file)
{
	struct castport_file *cfile = file->private_data;
	struct castport_device *cdev = port_to_castport(cfile->ctx.port);

	castport_context_destroy(&cfile->ctx);
	/* So that the departure is not announced in the middle of the next session. */
	flush_work(&cdev->connector.uevent_work);
	kvfree(cfile);
	drm_dev_put(&cdev->drm);
	return 0;
}

/*
 * This does not use drm_dev_enter(), because a read may block for ever and
 * would then block the unplugging of every DRM device. The context is revoked
 * before the device is removed instead.
 */
static long castport_control_ioctl(struct file *file, unsigned int cmd, unsigned long arg)
{
	struct castport_file *cfile = file->private_data;

	return castport_context_ioctl(&cfile->ctx, cmd, arg);
}

static __poll_t castport_control_poll(struct file *file, poll_table *table)
{
	struct castport_file *cfile = file->private_data;
	struct castport_device *cdev = port_to_castport(cfile->ctx.port);
	bool readable;

	for (int queue = 0; queue < CASTPORT_QUEUE_COUNT; queue++)
		if (queue != CASTPORT_QUEUE_LOG)
			poll_wait(file, &cdev->queues[queue], table);

	spin_lock_irq(&cdev->lock);
	readable = castport_context_readable_locked(&cfile->ctx);
	spin_unlock_irq(&cdev->lock);
	return readable ? EPOLLIN | EPOLLRDNORM : 0;
}

static const struct file_operations castport_control_fops = {
	.owner		= THIS_MODULE,
	.open		= castport_control_open,
	.release	= castport_control_release,
	.poll		= castport_control_poll,
	.unlocked_ioctl	= castport_control_ioctl,
	.compat_ioctl	= compat_ptr_ioctl,
};

int castport_control_register(struct castport_device *cdev)
{
	int ret = castport_slot_add_device(cdev);

	if (ret)
		return ret;

	snprintf(cdev->node_name, sizeof(cdev->node_name), "castport%u", cdev->index);
	cdev->node = (struct miscdevice){
		.minor	= MISC_DYNAMIC_MINOR,
		.name	= cdev->node_name,
		.fops	= &castport_control_fops,
		.parent	= cdev->drm.dev,
		.mode	= 0660,
	};
	ret = misc_register(&cdev->node);
	if (ret)
		castport_slot_remove_device(cdev);
	return ret;
}

/* Revokes the context too. */
void castport_control_unregister(struct castport_device *cdev)
{
	misc_deregister(&cdev->node);
	castport_slot_remove_device(cdev);
}

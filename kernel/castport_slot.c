// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Numbers the devices, and pairs each with its miniport. */

#include "castport_drv.h"

/**
 * struct castport_slot - the device and miniport of /dev/castportN, added in either order
 * @cdev: the device, or NULL
 * @miniport: the miniport for new contexts
 * @miniport_used: the device's newest context was created with @miniport
 */
struct castport_slot {
	struct castport_device *cdev;
	struct castport_miniport miniport;
	bool miniport_used;
};

/* Guards the slots. Taken before a port's mutexes. */
static DEFINE_MUTEX(slots_lock);
static struct castport_slot slots[CASTPORT_MAX_DEVICES];

/* The default miniport leaves all work to the user-mode driver, and has no HDCP keys. */
static const struct castport_miniport_ops default_ops = { .version = CASTPORT_MINIPORT_VERSION };
static const struct castport_miniport default_miniport = {
	.ops = &default_ops,
	.caps = { .max_chunk_private_size = CASTPORT_MAX_CHUNK_PRIVATE },
};

int castport_slot_add_device(struct castport_device *cdev)
{
	int ret = -ENOSPC;

	mutex_lock(&slots_lock);
	for (unsigned int i = 0; ret && i < ARRAY_SIZE(slots); i++) {
		if (slots[i].cdev)
			continue;
		slots[i].cdev = cdev;
		cdev->index = i;
		ret = 0;
	}
	mutex_unlock(&slots_lock);
	return ret;
}

void castport_slot_remove_device(struct castport_device *cdev)
{
	mutex_lock(&slots_lock);
	castport_port_revoke(&cdev->port);
	slots[cdev->index].cdev = NULL;
	slots[cdev->index].miniport_used = false;
	mutex_unlock(&slots_lock);
}

/* Creates the context, after adding the miniport's capabilities to @info. */
int castport_slot_open(struct castport_device *cdev, struct castport_file *cfile,
		       struct castport_info *info)
{
	struct castport_slot *slot = &slots[cdev->index];
	int ret;

	mutex_lock(&slots_lock);
	cfile->miniport = slot->miniport.ops ? slot->miniport : default_miniport;
	info->caps = cfile->miniport.caps.flags;
	info->max_chunk_private_size = cfile->miniport.caps.max_chunk_private_size;
	ret = castport_context_create(&cfile->ctx, &cdev->port, info);
	if (!ret)
		slot->miniport_used = slot->miniport.ops;
	mutex_unlock(&slots_lock);
	return ret;
}

int castport_slot_set_miniport(unsigned int index, const struct castport_miniport *miniport)
{
	int ret = 0;

	mutex_lock(&slots_lock);
	if (slots[index].miniport.ops)
		ret = -EBUSY;
	else
		slots[index].miniport = *miniport;
	mutex_unlock(&slots_lock);
	return ret;
}

/* Revokes the device's context if it uses the miniport. */
void castport_slot_clear_miniport(unsigned int index)
{
	struct castport_slot *slot = &slots[index];

	mutex_lock(&slots_lock);
	if (slot->miniport_used)
		castport_port_revoke(&slot->cdev->port);
	slot->miniport_used = false;
	slot->miniport.ops = NULL;
	mutex_unlock(&slots_lock);
}

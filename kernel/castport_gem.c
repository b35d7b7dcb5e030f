// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Buffers and framebuffers, and how the reader comes by them. */

#include <linux/dma-buf.h>
#include <linux/dma-resv.h>
#include <linux/fcntl.h>
#include <linux/module.h>
#include <linux/slab.h>

#include <drm/drm_fourcc.h>
#include <drm/drm_framebuffer.h>
#include <drm/drm_gem_framebuffer_helper.h>
#include <drm/drm_gem_shmem_helper.h>
#include <drm/drm_prime.h>

#include "castport_drv.h"

/* The shmem helpers free this through @base, which therefore comes first. */
struct castport_gem {
	struct drm_gem_shmem_object base;
	u64 id;
};

struct drm_gem_object *castport_gem_create_object(struct drm_device *drm, size_t size)
{
	static atomic64_t last_id;
	struct castport_gem *gem = kzalloc(sizeof(*gem), GFP_KERNEL);

	if (!gem)
		return ERR_PTR(-ENOMEM);
	gem->id = atomic64_inc_return(&last_id);
	return &gem->base.base;
}

u64 castport_fb_buffer_id(const struct drm_framebuffer *fb)
{
	return container_of(fb->obj[0], struct castport_gem, base.base)->id;
}

/*
 * DRM's own operations, in another table. It would take a dma-buf with its table
 * for the object's only one when that is imported into the card, and hand it to
 * the buffer's owner from then on, or warn if the owner already has one.
 */
static const struct dma_buf_ops castport_reader_ops = {
	.cache_sgt_mapping	= true,
	.attach			= drm_gem_map_attach,
	.detach			= drm_gem_map_detach,
	.map_dma_buf		= drm_gem_map_dma_buf,
	.unmap_dma_buf		= drm_gem_unmap_dma_buf,
	.release		= drm_gem_dmabuf_release,
	.mmap			= drm_gem_dmabuf_mmap,
	.vmap			= drm_gem_dmabuf_vmap,
	.vunmap			= drm_gem_dmabuf_vunmap,
};

/*
 * An import goes out as it came in, so that an encoder deals with its exporter.
 * A buffer of our own gets a read-only dma-buf, apart from any that a client has.
 */
struct dma_buf *castport_fb_export(struct drm_framebuffer *fb)
{
	struct drm_gem_object *obj = fb->obj[0];
	DEFINE_DMA_BUF_EXPORT_INFO(info);

	if (!obj->import_attach) {
		info.ops = &castport_reader_ops;
		info.size = obj->size;
		info.flags = O_RDONLY;
		info.resv = obj->resv;
		info.priv = obj;
		return drm_gem_dmabuf_export(obj->dev, &info);
	}

	get_dma_buf(obj->import_attach->dmabuf);
	return obj->import_attach->dmabuf;
}

/* Unlike drm_atomic_helper_dirtyfb(), this waits for no vblank and no earlier flip. */
static int castport_fb_dirty(struct drm_framebuffer *fb, struct drm_file *file, unsigned int flags,
			     unsigned int color, struct drm_clip_rect *clips,
			     unsigned int num_clips)
{
	struct castport_damage damage = {};
	long ret;

	ret = dma_resv_wait_timeout(fb->obj[0]->resv, DMA_RESV_USAGE_WRITE, true,
				    MAX_SCHEDULE_TIMEOUT);
	if (ret < 0)
		return ret;

	for (unsigned int i = 0; i < num_clips; i++) {
		struct castport_rect rect = { clips[i].x1, clips[i].y1, clips[i].x2, clips[i].y2 };

		castport_damage_add(&damage, rect);
	}
	castport_port_dirty(&to_castport(fb->dev)->port, fb, num_clips ? &damage : NULL);
	return 0;
}

static const struct drm_framebuffer_funcs castport_fb_funcs = {
	.destroy	= drm_gem_fb_destroy,
	.create_handle	= drm_gem_fb_create_handle,
	.dirty		= castport_fb_dirty,
};

struct drm_framebuffer *castport_fb_create(struct drm_device *drm, struct drm_file *file,
					   const struct drm_mode_fb_cmd2 *cmd)
{
	/* Linux 6.1 leaves this to the plane's check, which a writeback job does not pass. */
	if (cmd->modifier[0] != DRM_FORMAT_MOD_LINEAR)
		return ERR_PTR(-EINVAL);

	/* Readers load whole pixels. */
	if (!IS_ALIGNED(cmd->pitches[0] | cmd->offsets[0], sizeof(u32)))
		return ERR_PTR(-EINVAL);

	return drm_gem_fb_create_with_funcs(drm, file, cmd, &castport_fb_funcs);
}

// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Buffers and framebuffers, and their export to the reader. */

#include <linux/dma-buf.h>
#include <linux/dma-mapping.h>
#include <linux/dma-resv.h>
#include <linux/fcntl.h>
#include <linux/module.h>
#include <linux/slab.h>

#include <drm/drm_file.h>
#include <drm/drm_fourcc.h>
#include <drm/drm_framebuffer.h>
#include <drm/drm_gem_framebuffer_helper.h>
#include <drm/drm_gem_shmem_helper.h>
#include <drm/drm_prime.h>

#include "castport_drv.h"

/* AMD's GPUs need this alignment to draw into a linear buffer or to read one. */
#define PITCH_ALIGNMENT	256

/* Keeps the ids of imports apart from those of our own buffers. */
#define IMPORTED_ID	BIT_ULL(63)

/**
 * struct castport_gem - a buffer
 * @base: must come first, because the shmem helpers free this structure through it
 * @id: the buffer id that the reader sees, unless the buffer is an import
 * @shared: the buffer's owner has exported it, so a GPU may draw into it
 * @read_by_device: the reader has mapped it for a device
 */
struct castport_gem {
	struct drm_gem_shmem_object base;
	u64 id;
	bool shared;
	bool read_by_device;
};

static struct castport_gem *to_castport_gem(struct drm_gem_object *obj)
{
	return container_of(obj, struct castport_gem, base.base);
}

static struct dma_buf *castport_gem_export(struct drm_gem_object *obj, int flags)
{
	struct castport_gem *gem = to_castport_gem(obj);
	struct sg_table *sgt = drm_gem_shmem_get_pages_sgt(&gem->base);

	if (IS_ERR(sgt))
		return ERR_CAST(sgt);

	/* Pairs with castport_gem_sync_for_cpu(), which needs the table. */
	smp_store_release(&gem->shared, true);
	return drm_gem_prime_export(obj, flags);
}

/*
 * The shmem helper maps an import through obj->dma_buf, which DRM clears when
 * the last handle is closed. GETFB can still make a new handle after that.
 */
static int castport_gem_mmap(struct drm_gem_object *obj, struct vm_area_struct *vma)
{
	int ret;

	if (!obj->import_attach)
		return drm_gem_shmem_object_mmap(obj, vma);

	/* The mapping becomes the exporter's, so it keeps neither our operations nor @obj. */
	vma->vm_ops = NULL;
	vma->vm_private_data = NULL;
	ret = dma_buf_mmap(obj->import_attach->dmabuf, vma, 0);
	if (!ret)
		drm_gem_object_put(obj);
	return ret;
}

static const struct drm_gem_object_funcs castport_gem_funcs = {
	.free		= drm_gem_shmem_object_free,
	.print_info	= drm_gem_shmem_object_print_info,
	.export		= castport_gem_export,
	.pin		= drm_gem_shmem_object_pin,
	.unpin		= drm_gem_shmem_object_unpin,
	.get_sg_table	= drm_gem_shmem_object_get_sg_table,
	.vmap		= drm_gem_shmem_object_vmap,
	.vunmap		= drm_gem_shmem_object_vunmap,
	.mmap		= castport_gem_mmap,
	.vm_ops		= &drm_gem_shmem_vm_ops,
};

struct drm_gem_object *castport_gem_create_object(struct drm_device *drm, size_t size)
{
	static atomic64_t last_id;
	struct castport_gem *gem = kzalloc(sizeof(*gem), GFP_KERNEL);

	if (!gem)
		return ERR_PTR(-ENOMEM);
	gem->id = atomic64_inc_return(&last_id);
	gem->base.base.funcs = &castport_gem_funcs;
	return &gem->base.base;
}

static u64 dumb_pitch(const struct drm_mode_create_dumb *args)
{
	u64 row = DIV_ROUND_UP_ULL((u64)args->width * args->bpp, 8);
	u32 alignment = PITCH_ALIGNMENT;

	/* The legacy cursor ioctl takes no pitch, and assumes that rows have no padding. */
	if (args->bpp == 32 && max(args->width, args->height) <= CASTPORT_MAX_CURSOR_SIDE)
		return row;

	/*
	 * kmssink shrinks a reused buffer to the picture's unpadded size. With a fifth
	 * more in each row, it then no longer finds the last component of YUV420.
	 */
	if (args->bpp == 8)
		while (alignment > 8 && 6 * ALIGN(row, alignment) > 7 * row)
			alignment /= 2;

	return ALIGN(row, alignment);
}

int castport_dumb_create(struct drm_file *file, struct drm_device *drm,
			 struct drm_mode_create_dumb *args)
{
	u64 pitch = dumb_pitch(args);
	struct drm_gem_shmem_object *shmem;
	int ret;

	/* DRM has checked the same, but without the alignment. */
	if (pitch * args->height > U32_MAX - PAGE_SIZE)
		return -EINVAL;

	shmem = drm_gem_shmem_create(drm, pitch * args->height);
	if (IS_ERR(shmem))
		return PTR_ERR(shmem);

	args->pitch = pitch;
	args->size = shmem->base.size;
	ret = drm_gem_handle_create(file, &shmem->base, &args->handle);
	drm_gem_object_put(&shmem->base);
	return ret;
}

/*
 * Mutter imports its buffer again for each frame. The id of an import is
 * therefore the dma-buf's inode number, which stays the same and is never
 * reused, so the reader can keep its mapping.
 */
u64 castport_gem_buffer_id(struct drm_gem_object *obj)
{
	if (obj->import_attach)
		return IMPORTED_ID | file_inode(obj->import_attach->dmabuf->file)->i_ino;
	return to_castport_gem(obj)->id;
}

/*
 * Our buffers are cached, and on ARM boards the GPU's writes bypass the cache.
 * Cleaning the cache first preserves what the CPU has drawn. Invalidating it
 * then exposes what the GPU has drawn. Both steps do nothing where DMA is
 * coherent.
 */
void castport_gem_sync_for_cpu(struct drm_gem_object *obj)
{
	struct castport_gem *gem = to_castport_gem(obj);

	/* Pairs with castport_gem_export(). */
	if (!smp_load_acquire(&gem->shared))
		return;

	dma_sync_sgtable_for_device(obj->dev->dev, gem->base.sgt, DMA_TO_DEVICE);
	dma_sync_sgtable_for_cpu(obj->dev->dev, gem->base.sgt, DMA_FROM_DEVICE);
}

static int castport_reader_begin_cpu_access(struct dma_buf *buffer, enum dma_data_direction dir)
{
	castport_gem_sync_for_cpu(buffer->priv);
	return 0;
}

/* DRM's helper does not clean the cache, which may still hold what the CPU has drawn. */
static struct sg_table *castport_reader_map(struct dma_buf_attachment *attach,
					    enum dma_data_direction dir)
{
	struct sg_table *sgt = drm_gem_map_dma_buf(attach, dir);

	if (!IS_ERR(sgt)) {
		WRITE_ONCE(to_castport_gem(attach->dmabuf->priv)->read_by_device, true);
		dma_sync_sgtable_for_device(attach->dev, sgt, dir);
	}
	return sgt;
}

/*
 * The reader's dma-bufs need their own operations. With DRM's standard
 * operations, importing the reader's dma-buf into the card would register it as
 * the object's one dma-buf. DRM would then give it to the buffer's owner, or
 * warn if the owner has already exported the buffer.
 */
static const struct dma_buf_ops castport_reader_ops = {
	.attach			= drm_gem_map_attach,
	.detach			= drm_gem_map_detach,
	.map_dma_buf		= castport_reader_map,
	.unmap_dma_buf		= drm_gem_unmap_dma_buf,
	.begin_cpu_access	= castport_reader_begin_cpu_access,
	.release		= drm_gem_dmabuf_release,
	.mmap			= drm_gem_dmabuf_mmap,
	.vmap			= drm_gem_dmabuf_vmap,
	.vunmap			= drm_gem_dmabuf_vunmap,
};

/*
 * DRM's default refuses to map an imported buffer, and Mesa's software renderer
 * then crashes. wlroots before 0.19 uses that renderer to copy each frame to a
 * card like this one. The buffer's exporter does the actual mapping.
 */
int castport_dumb_map_offset(struct drm_file *file, struct drm_device *drm, u32 handle, u64 *offset)
{
	struct drm_gem_object *obj = drm_gem_object_lookup(file, handle);
	int ret = -EACCES;

	if (!obj)
		return -ENOENT;

	/* A mapping through the card may be writable, and the reader must not write. */
	if (!obj->import_attach || obj->import_attach->dmabuf->ops != &castport_reader_ops)
		ret = drm_gem_create_mmap_offset(obj);
	if (!ret)
		*offset = drm_vma_node_offset_addr(&obj->vma_node);
	drm_gem_object_put(obj);
	return ret;
}

/*
 * For an import, the reader gets the original dma-buf, so that an encoder works
 * directly with the exporter. For one of our own buffers, the reader gets a
 * read-only dma-buf that is separate from any that a client has exported.
 */
struct dma_buf *castport_fb_export(struct drm_framebuffer *fb, unsigned int component)
{
	struct drm_gem_object *obj = fb->obj[component];
	struct castport_gem *gem = to_castport_gem(obj);
	DEFINE_DMA_BUF_EXPORT_INFO(info);

	if (obj->import_attach) {
		get_dma_buf(obj->import_attach->dmabuf);
		return obj->import_attach->dmabuf;
	}

	/* The reader's device may still be using its mapping from an earlier frame. */
	if (READ_ONCE(gem->read_by_device)) {
		struct sg_table *sgt = drm_gem_shmem_get_pages_sgt(&gem->base);

		if (IS_ERR(sgt))
			return ERR_CAST(sgt);
		dma_sync_sgtable_for_device(obj->dev->dev, sgt, DMA_TO_DEVICE);
	}

	info.ops = &castport_reader_ops;
	info.size = obj->size;
	info.flags = O_RDONLY;
	info.resv = obj->resv;
	info.priv = obj;
	return drm_gem_dmabuf_export(obj->dev, &info);
}

/* Unlike drm_atomic_helper_dirtyfb(), this waits for no vblank and no earlier flip. */
static int castport_fb_dirty(struct drm_framebuffer *fb, struct drm_file *file, unsigned int flags,
			     unsigned int color, struct drm_clip_rect *clips,
			     unsigned int num_clips)
{
	struct castport_damage damage = {};

	for (unsigned int i = 0; i < fb->format->num_planes; i++) {
		long ret = dma_resv_wait_timeout(fb->obj[i]->resv, DMA_RESV_USAGE_WRITE, true,
						 MAX_SCHEDULE_TIMEOUT);

		if (ret < 0)
			return ret;
	}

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
					   CASTPORT_FB_FORMAT_INFO
					   const struct drm_mode_fb_cmd2 *cmd)
{
	const struct castport_format *format = castport_format_find(cmd->pixel_format);

	/* Linux 6.1 checks these only for planes, and not for writeback jobs. */
	if (!format || cmd->modifier[0] != DRM_FORMAT_MOD_LINEAR)
		return ERR_PTR(-EINVAL);

	/* Readers load whole samples. */
	for (unsigned int i = 0; i < format->num_components; i++)
		if (!IS_ALIGNED(cmd->pitches[i] | cmd->offsets[i], format->sample_size[i]))
			return ERR_PTR(-EINVAL);

	return drm_gem_fb_create_with_funcs(drm, file, CASTPORT_PASS_FB_FORMAT_INFO cmd,
					    &castport_fb_funcs);
}

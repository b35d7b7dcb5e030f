// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Exports write-combined buffers, as many GPUs do. castport_test_gpu.h says how to get one. */

#include <linux/dma-buf.h>
#include <linux/dma-mapping.h>
#include <linux/miscdevice.h>
#include <linux/mm.h>
#include <linux/module.h>
#include <linux/set_memory.h>
#include <linux/sizes.h>
#include <linux/slab.h>
#include <linux/spinlock.h>

#include "../../../kernel/castport_compat.h"
#include "castport_test_gpu.h"

/* Guards the counters. */
static DEFINE_SPINLOCK(count_lock);
static unsigned int mappings;
module_param(mappings, uint, 0444);
static unsigned int cpu_reads;
module_param(cpu_reads, uint, 0444);

struct gpu_buffer {
	unsigned int num_pages;
	struct page *pages[];
};

static void count(unsigned int *counter)
{
	spin_lock(&count_lock);
	++*counter;
	spin_unlock(&count_lock);
}

/* On x86, all mappings of a page must have the same memory type, including the kernel's own. */
static int set_write_combined(struct gpu_buffer *buffer, bool on)
{
#ifdef CONFIG_X86
	return on ? set_pages_array_wc(buffer->pages, buffer->num_pages) :
		    set_pages_array_wb(buffer->pages, buffer->num_pages);
#else
	return 0;
#endif
}

static void free_buffer(struct gpu_buffer *buffer)
{
	while (buffer->num_pages)
		__free_page(buffer->pages[--buffer->num_pages]);
	kvfree(buffer);
}

static struct gpu_buffer *allocate_buffer(unsigned int num_pages)
{
	struct gpu_buffer *buffer = kvzalloc(struct_size(buffer, pages, num_pages), GFP_KERNEL);

	if (!buffer)
		return NULL;
	while (buffer->num_pages < num_pages) {
		struct page *page = alloc_page(GFP_KERNEL | __GFP_ZERO);

		if (!page)
			break;
		buffer->pages[buffer->num_pages++] = page;
	}
	if (buffer->num_pages == num_pages && !set_write_combined(buffer, true))
		return buffer;
	free_buffer(buffer);
	return NULL;
}

static struct sg_table *gpu_map(struct dma_buf_attachment *attachment,
				enum dma_data_direction direction)
{
	struct gpu_buffer *buffer = attachment->dmabuf->priv;
	struct sg_table *table = kzalloc(sizeof(*table), GFP_KERNEL);
	int ret;

	if (!table)
		return ERR_PTR(-ENOMEM);
	ret = sg_alloc_table_from_pages(table, buffer->pages, buffer->num_pages, 0,
					attachment->dmabuf->size, GFP_KERNEL);
	if (!ret)
		ret = dma_map_sgtable(attachment->dev, table, direction, DMA_ATTR_SKIP_CPU_SYNC);
	if (!ret)
		return table;
	sg_free_table(table);
	kfree(table);
	return ERR_PTR(ret);
}

static void gpu_unmap(struct dma_buf_attachment *attachment, struct sg_table *table,
		      enum dma_data_direction direction)
{
	dma_unmap_sgtable(attachment->dev, table, direction, DMA_ATTR_SKIP_CPU_SYNC);
	sg_free_table(table);
	kfree(table);
}

static int gpu_mmap(struct dma_buf *dmabuf, struct vm_area_struct *vma)
{
	struct gpu_buffer *buffer = dmabuf->priv;

	count(&mappings);
	vma->vm_page_prot = pgprot_writecombine(vma->vm_page_prot);
	return vm_map_pages(vma, buffer->pages, buffer->num_pages);
}

static int gpu_end_cpu_access(struct dma_buf *dmabuf, enum dma_data_direction direction)
{
	if (direction == DMA_FROM_DEVICE)
		count(&cpu_reads);
	return 0;
}

static void release_buffer(struct gpu_buffer *buffer)
{
	set_write_combined(buffer, false);
	free_buffer(buffer);
}

static void gpu_release(struct dma_buf *dmabuf)
{
	release_buffer(dmabuf->priv);
}

static const struct dma_buf_ops gpu_buffer_ops = {
	.map_dma_buf	= gpu_map,
	.unmap_dma_buf	= gpu_unmap,
	.mmap		= gpu_mmap,
	.end_cpu_access	= gpu_end_cpu_access,
	.release	= gpu_release,
};

static long gpu_ioctl(struct file *file, unsigned int command, unsigned long size)
{
	DEFINE_DMA_BUF_EXPORT_INFO(info);
	struct dma_buf *dmabuf;
	int fd;

	if (command != CASTPORT_TEST_GPU_ALLOCATE)
		return -ENOTTY;
	if (!size || size > SZ_64M)
		return -EINVAL;

	info.ops = &gpu_buffer_ops;
	info.size = PAGE_ALIGN(size);
	info.flags = O_RDWR;
	info.priv = allocate_buffer(info.size >> PAGE_SHIFT);
	if (!info.priv)
		return -ENOMEM;
	dmabuf = dma_buf_export(&info);
	if (IS_ERR(dmabuf)) {
		release_buffer(info.priv);
		return PTR_ERR(dmabuf);
	}
	fd = dma_buf_fd(dmabuf, O_CLOEXEC);
	if (fd < 0)
		dma_buf_put(dmabuf);
	return fd;
}

static const struct file_operations gpu_fops = {
	.owner		= THIS_MODULE,
	.unlocked_ioctl	= gpu_ioctl,
};

static struct miscdevice gpu_device = {
	.minor	= MISC_DYNAMIC_MINOR,
	.name	= "castport_test_gpu",
	.fops	= &gpu_fops,
};
module_misc_device(gpu_device);

MODULE_DESCRIPTION("Exports write-combined dma-bufs for Castport's tests");
MODULE_IMPORT_NS("DMA_BUF");
MODULE_LICENSE("Dual MIT/GPL");

// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Provides the core with the kernel's locks, clock, memory and descriptors. */

#include <linux/dma-buf.h>
#include <linux/file.h>
#include <linux/poll.h>
#include <linux/sched/signal.h>
#include <linux/slab.h>
#include <linux/uaccess.h>

#include <drm/drm_framebuffer.h>

#include "castport_drv.h"

#define READABLE	(EPOLLIN | EPOLLHUP | EPOLLERR)

static unsigned long port_lock(struct castport_port *port)
	__acquires(&port_to_castport(port)->lock)
{
	unsigned long flags;

	spin_lock_irqsave(&port_to_castport(port)->lock, flags);
	return flags;
}

static void port_unlock(struct castport_port *port, unsigned long flags)
	__releases(&port_to_castport(port)->lock)
{
	spin_unlock_irqrestore(&port_to_castport(port)->lock, flags);
}

static void port_wake(struct castport_port *port, enum castport_queue queue)
{
	wake_up_all(&port_to_castport(port)->queues[queue]);
}

static void port_get_buffer(void *fb)
{
	drm_framebuffer_get(fb);
}

static void port_put_buffer(void *fb)
{
	drm_framebuffer_put(fb);
}

static void port_lock_mutex(struct castport_port *port, enum castport_mutex mutex)
{
	mutex_lock(&port_to_castport(port)->mutexes[mutex]);
}

static void port_unlock_mutex(struct castport_port *port, enum castport_mutex mutex)
{
	mutex_unlock(&port_to_castport(port)->mutexes[mutex]);
}

static u64 port_caller(void)
{
	return task_pid_nr(current);
}

static void *port_alloc(size_t size)
{
	return kvzalloc(size, GFP_KERNEL);
}

static void port_free(void *memory)
{
	kvfree(memory);
}

static int port_copy_in(void *to, u64 from, size_t size)
{
	return size && copy_from_user(to, u64_to_user_ptr(from), size) ? -EFAULT : 0;
}

static int port_copy_out(u64 to, const void *from, size_t size)
{
	return size && copy_to_user(u64_to_user_ptr(to), from, size) ? -EFAULT : 0;
}

/* Sleeps in the same way as poll(). Returns whether the deadline has passed. */
static bool sleep_until(struct poll_wqueues *table, ktime_t *deadline)
{
	bool timed_out = false;

	set_current_state(TASK_INTERRUPTIBLE);
	if (!READ_ONCE(table->triggered))
		timed_out = !schedule_hrtimeout(deadline, HRTIMER_MODE_ABS);
	__set_current_state(TASK_RUNNING);

	/* Pairs with the barrier in pollwake(), so that the next attempt sees why it was woken. */
	smp_store_mb(table->triggered, 0);
	return timed_out || (deadline && ktime_after(ktime_get(), *deadline));
}

static int find_readable(struct file **events, struct castport_wait *wait, poll_table *pt)
{
	for (u32 i = 0; i < wait->num_events; i++) {
		if (vfs_poll(events[i], pt) & READABLE) {
			wait->signalled = i;
			return -ECANCELED;
		}
	}
	return -EAGAIN;
}

static int retry(struct castport_context *ctx, enum castport_queue queue,
		 struct castport_wait *wait, struct file **events,
		 int (*attempt)(struct castport_context *ctx, void *data), void *data)
{
	ktime_t deadline = ktime_add(ktime_get(), (s64)wait->timeout_ms * NSEC_PER_MSEC);
	bool timed_out = !wait->timeout_ms;
	struct poll_wqueues table;
	int ret;

	poll_initwait(&table);
	table.pt._key = READABLE;
	poll_wait(to_castport_file(ctx)->file, &port_to_castport(ctx->port)->queues[queue],
		  &table.pt);

	for (;;) {
		ret = attempt(ctx, data);
		if (ret == -EAGAIN)
			ret = find_readable(events, wait, &table.pt);
		if (ret != -EAGAIN)
			break;

		ret = table.error ?: timed_out ? -ETIMEDOUT : signal_pending(current) ? -EINTR : 0;
		if (ret)
			break;

		/* The first pass has already registered with every wait queue. */
		table.pt._qproc = NULL;
		timed_out = sleep_until(&table, wait->timeout_ms < 0 ? NULL : &deadline);
	}

	poll_freewait(&table);
	return ret;
}

static int port_wait(struct castport_context *ctx, enum castport_queue queue,
		     struct castport_wait *wait,
		     int (*attempt)(struct castport_context *ctx, void *data), void *data)
{
	struct file *events[CASTPORT_MAX_EVENTS];
	int ret = -EBADF;
	u32 count;

	for (count = 0; count < wait->num_events; count++) {
		events[count] = fget(wait->events[count]);
		if (!events[count])
			break;
	}
	if (count == wait->num_events)
		ret = retry(ctx, queue, wait, events, attempt, data);

	while (count--)
		fput(events[count]);
	return ret;
}

static int port_reserve_fd(void *fb, u32 component, void **file)
{
	struct dma_buf *buffer = castport_fb_export(fb, component);
	int fd;

	if (IS_ERR(buffer))
		return PTR_ERR(buffer);

	fd = get_unused_fd_flags(O_CLOEXEC);
	if (fd < 0)
		dma_buf_put(buffer);
	else
		*file = buffer->file;
	return fd;
}

static void port_finish_fd(int fd, void *file, bool install)
{
	if (install) {
		fd_install(fd, file);
	} else {
		put_unused_fd(fd);
		fput(file);
	}
}

static int port_create_context(struct castport_context *ctx)
{
	struct castport_file *cfile = to_castport_file(ctx);
	const struct castport_miniport *miniport = &cfile->miniport;

	cfile->miniport_priv = miniport->data;
	if (!miniport->ops->create_context)
		return 0;
	return miniport->ops->create_context(miniport->data, ctx, &cfile->miniport_priv);
}

static void port_destroy_context(struct castport_context *ctx)
{
	struct castport_file *cfile = to_castport_file(ctx);

	if (cfile->miniport.ops->destroy_context)
		cfile->miniport.ops->destroy_context(cfile->miniport_priv);
}

static int port_private_io(struct castport_context *ctx, const void *in, u32 in_size, void *out,
			   u32 *out_size)
{
	struct castport_file *cfile = to_castport_file(ctx);

	if (!cfile->miniport.ops->private_io)
		return -EOPNOTSUPP;
	return cfile->miniport.ops->private_io(cfile->miniport_priv, in, in_size, out, out_size);
}

static void port_new_frame(struct castport_context *ctx, u64 number)
{
	struct castport_file *cfile = to_castport_file(ctx);

	if (cfile->miniport.ops->new_frame)
		cfile->miniport.ops->new_frame(cfile->miniport_priv, number);
}

static const struct castport_port_ops castport_port_ops = {
	.lock			= port_lock,
	.unlock			= port_unlock,
	.now_ns			= ktime_get_ns,
	.wake			= port_wake,
	.trace			= castport_trace,
	.get_buffer		= port_get_buffer,
	.put_buffer		= port_put_buffer,
	.lock_mutex		= port_lock_mutex,
	.unlock_mutex		= port_unlock_mutex,
	.caller			= port_caller,
	.alloc			= port_alloc,
	.free			= port_free,
	.copy_in		= port_copy_in,
	.copy_out		= port_copy_out,
	.wait			= port_wait,
	.reserve_fd		= port_reserve_fd,
	.finish_fd		= port_finish_fd,
	.create_context		= port_create_context,
	.destroy_context	= port_destroy_context,
	.private_io		= port_private_io,
	.new_frame		= port_new_frame,
	.hotplug		= castport_connector_hotplug,
	.target_changed		= castport_connector_target_changed,
};

void castport_port_setup(struct castport_device *cdev, const struct castport_info *limits)
{
	spin_lock_init(&cdev->lock);
	/* Separate calls give the mutexes separate lockdep classes. */
	mutex_init(&cdev->mutexes[CASTPORT_MUTEX_CONTROL]);
	mutex_init(&cdev->mutexes[CASTPORT_MUTEX_CALLBACK]);
	for (int queue = 0; queue < CASTPORT_QUEUE_COUNT; queue++)
		init_waitqueue_head(&cdev->queues[queue]);

	castport_port_init(&cdev->port, &castport_port_ops, limits);
}

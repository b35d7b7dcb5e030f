// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The strict environment's operations. Each checks the conditions under which it may be called. */
#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <sys/uio.h>
#include <unistd.h>

#include "strict.h"

#define LOCK_FLAGS	0x10cf1a95UL

static pthread_mutex_t locks[CASTPORT_MUTEX_COUNT + 1] = {
	PTHREAD_MUTEX_INITIALIZER, PTHREAD_MUTEX_INITIALIZER, PTHREAD_MUTEX_INITIALIZER,
};

static __thread unsigned int held;

/* A thread that sleeps in strict_wait(). The port's lock guards the list. */
static struct waiter {
	enum castport_queue queue;
	int wakeup;
	struct waiter *next;
} *waiters;

void enforce(const char *file, int line, const char *text, bool condition)
{
	if (condition)
		return;
	fprintf(stderr, "%s:%d: kernel/core broke a rule: %s is false\n", file, line, text);
	abort();
}

unsigned int locks_held(void)
{
	return held;
}

static void take(unsigned int index)
{
	/* The thread may hold only locks that come earlier in the order. */
	ENFORCE(held < 1U << index);
	pthread_mutex_lock(&locks[index]);
	held |= 1U << index;
}

static void drop(unsigned int index)
{
	ENFORCE(held >> index == 1);
	held &= ~(1U << index);
	pthread_mutex_unlock(&locks[index]);
}

static unsigned long strict_lock(struct castport_port *port)
{
	take(CASTPORT_MUTEX_COUNT);
	return LOCK_FLAGS;
}

static void strict_unlock(struct castport_port *port, unsigned long flags)
{
	ENFORCE(flags == LOCK_FLAGS);
	drop(CASTPORT_MUTEX_COUNT);
}

static void strict_lock_mutex(struct castport_port *port, enum castport_mutex mutex)
{
	take(mutex);
}

static void strict_unlock_mutex(struct castport_port *port, enum castport_mutex mutex)
{
	drop(mutex);
}

static __u64 strict_now_ns(void)
{
	ENFORCE(held & HOLDS_LOCK);
	return now_ns();
}

static void strict_wake(struct castport_port *port, enum castport_queue queue)
{
	ENFORCE(held & HOLDS_LOCK);
	ENFORCE(queue < CASTPORT_QUEUE_COUNT);
	strict.wakes[queue]++;
	for (struct waiter *waiter = waiters; waiter; waiter = waiter->next) {
		if (waiter->queue == queue ||
		    (waiter->queue == POLL_QUEUES && queue != CASTPORT_QUEUE_LOG))
			eventfd_write(waiter->wakeup, 1);
	}
}

static void strict_get_buffer(void *buffer)
{
	((struct strict_buffer *)buffer)->references++;
}

static void strict_put_buffer(void *buffer)
{
	ENFORCE(!(held & HOLDS_LOCK));
	ENFORCE(((struct strict_buffer *)buffer)->references-- > 0);
}

static __u64 strict_caller(void)
{
	return gettid();
}

static void *strict_alloc(size_t size)
{
	ENFORCE(!(held & HOLDS_LOCK));
	if (strict.out_of_memory)
		return NULL;
	strict.allocations++;
	return calloc(1, size);
}

static void strict_free(void *memory)
{
	ENFORCE(!(held & HOLDS_LOCK));
	strict.allocations -= !!memory;
	free(memory);
}

/* The kernel does the copy, so that bad or read-only memory gives an error and no signal. */
static int copy(void *to, const void *from, size_t size)
{
	struct iovec destination = { to, size }, source = { (void *)from, size };
	ssize_t copied;

	ENFORCE(!held);
	if (!size)
		return 0;
	copied = process_vm_readv(getpid(), &destination, 1, &source, 1, 0);
	ENFORCE(copied >= 0 || errno == EFAULT);
	return copied == (ssize_t)size ? 0 : -EFAULT;
}

static int run_hook(__u64 address)
{
	if (!strict.copy_address || address != (uintptr_t)strict.copy_address)
		return 0;
	strict.copy_address = NULL;
	return strict.before_copy();
}

static int strict_copy_in(void *to, __u64 from, size_t size)
{
	return run_hook(from) ?: copy(to, (void *)(uintptr_t)from, size);
}

static int strict_copy_out(__u64 to, const void *from, size_t size)
{
	return run_hook(to) ?: copy((void *)(uintptr_t)to, from, size);
}

void before_copy(const void *address, int (*hook)(void))
{
	strict.copy_address = address;
	strict.before_copy = hook;
}

/* Returns -EAGAIN after a wake-up, and otherwise the reason why the wait has ended. */
static int sleep_once(struct castport_wait *wait, int wakeup, __s64 deadline_ns)
{
	__s64 left_ms = (deadline_ns - (__s64)now_ns() + 999999) / 1000000;
	struct pollfd fds[CASTPORT_MAX_EVENTS + 1];
	eventfd_t count;

	for (__u32 i = 0; i <= wait->num_events; i++)
		fds[i] = (struct pollfd){ i < wait->num_events ? wait->events[i] : wakeup, POLLIN };
	if (!poll(fds, wait->num_events + 1, wait->timeout_ms < 0 ? -1 : left_ms < 0 ? 0 : left_ms))
		return -ETIMEDOUT;
	if (!eventfd_read(wakeup, &count))
		return -EAGAIN;
	for (__u32 i = 0; i < wait->num_events; i++) {
		if (fds[i].revents) {
			wait->signalled = i;
			return -ECANCELED;
		}
	}
	return -EINTR;
}

static int strict_wait(struct castport_context *ctx, enum castport_queue queue,
		       struct castport_wait *wait,
		       int (*attempt)(struct castport_context *ctx, void *data), void *data)
{
	__s64 deadline_ns = now_ns() + wait->timeout_ms * 1000000LL;
	struct waiter self = { .queue = queue }, **link = &waiters;
	int ret;

	ENFORCE(!held);
	for (__u32 i = 0; i < wait->num_events; i++) {
		if (fcntl(wait->events[i], F_GETFD) < 0)
			return -EBADF;
	}

	self.wakeup = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
	take(CASTPORT_MUTEX_COUNT);
	self.next = waiters;
	waiters = &self;
	drop(CASTPORT_MUTEX_COUNT);

	do {
		ret = attempt(ctx, data);
		if (ret == -EAGAIN) {
			ENFORCE(!held);
			ret = sleep_once(wait, self.wakeup, deadline_ns);
		}
	} while (ret == -EAGAIN);

	take(CASTPORT_MUTEX_COUNT);
	while (*link != &self)
		link = &(*link)->next;
	*link = self.next;
	drop(CASTPORT_MUTEX_COUNT);
	close(self.wakeup);
	return ret;
}

static int strict_reserve_fd(void *data, __u32 component, void **file)
{
	struct strict_buffer *buffer = data;
	int fd;

	ENFORCE(!held);
	ENFORCE(buffer->references > 0);
	if (strict.descriptors_left >= 0 && !strict.descriptors_left--)
		return -EMFILE;
	strict.last_component = component;
	fd = fcntl(buffer->fd, F_DUPFD_CLOEXEC, 0);
	if (fd < 0)
		return -errno;
	strict.reserved++;
	*file = &strict;
	return fd;
}

static void strict_finish_fd(int fd, void *file, bool install)
{
	ENFORCE(!held);
	ENFORCE(file == &strict && fcntl(fd, F_GETFD) >= 0);
	ENFORCE(strict.reserved-- > 0);
	if (!install)
		close(fd);
}

static void strict_hotplug(struct castport_port *port, const __u8 *edid, __u32 edid_size)
{
	ENFORCE(held == HOLDS_CONTROL);
	strict.edid_size = edid_size;
	eventfd_write(strict.hotplug, 1);
}

const struct castport_port_ops strict_ops = {
	.lock		= strict_lock,
	.unlock		= strict_unlock,
	.now_ns		= strict_now_ns,
	.wake		= strict_wake,
	.get_buffer	= strict_get_buffer,
	.put_buffer	= strict_put_buffer,
	.lock_mutex	= strict_lock_mutex,
	.unlock_mutex	= strict_unlock_mutex,
	.caller		= strict_caller,
	.alloc		= strict_alloc,
	.free		= strict_free,
	.copy_in	= strict_copy_in,
	.copy_out	= strict_copy_out,
	.wait		= strict_wait,
	.reserve_fd	= strict_reserve_fd,
	.finish_fd	= strict_finish_fd,
	.hotplug	= strict_hotplug,
};

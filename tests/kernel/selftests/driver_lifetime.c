// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Sessions that end by force: a signal, an unbind, a suspend. */
#include <fcntl.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "device.h"
#include "system.h"

/* A suspend interrupts a wait, perhaps several times. */
#define MAX_INTERRUPTIONS	100000

static void check_a_new_session_works(void)
{
	uint64_t frame = turn_on_screen();

	CHECK(kms_connected(&card));
	CHECK_OK(complete_chunk(frame, 0));
	CHECK_OK(next_chunk(0, NULL));
}

static pid_t holder;

static void kill_holder(void *unused)
{
	if (holder > 0 && !kill(holder, SIGKILL))
		waitpid(holder, NULL, 0);
	holder = 0;
}

CASE(SESSION2_killing_the_holder_unplugs_the_monitor_and_lets_the_flip_go)
{
	struct kms_update update = { .flags = KMS_FLIP_EVENT };

	turn_on_screen();
	show(1, NULL, 0);
	acquire();
	holder = fork();
	if (!holder) {
		next_chunk(TIMEOUT_MS, NULL);
		_exit(1);
	}
	CHECK(holder > 0);
	defer(kill_holder, NULL);
	close_context();

	update.buffer = dumb_buffer(640, 480);
	CHECK_OK(kms_commit(&card, &update));
	CHECK_EQ(kms_wait_event(&card, QUIET_MS, NULL), -ETIMEDOUT);
	CHECK(kms_connected(&card));

	kill_holder(NULL);
	CHECK(!kms_connected(&card));
	CHECK_OK(backend.wait_hotplug(TIMEOUT_MS));
	CHECK_OK(kms_wait_event(&card, WAKE_MS, NULL));
	check_a_new_session_works();
}

static void ignore(int signal)
{
}

CASE(CHUNK10_a_signal_interrupts_a_wait)
{
	struct castport_next_message call = { .wait = WAIT(-1) };
	struct sigaction action = { .sa_handler = ignore };
	struct job *reader;

	start_session();
	CHECK_OK(sigaction(SIGUSR1, &action, NULL));
	reader = start_control(CASTPORT_IOCTL_NEXT_MESSAGE, &call);
	CHECK(job_blocks(reader));
	/* A signal that comes before the call interrupts nothing. */
	for (int i = 0; i < WAKE_MS / QUIET_MS && !job_ends_within(reader, i ? QUIET_MS : 0); i++)
		signal_job(reader, SIGUSR1);
	CHECK_EQ(finish_job(reader), -EINTR);
}

/* A busy session: a buffer is held and mapped, and two readers wait. */
struct busy_session {
	struct castport_acquire held;
	struct job *readers[2];
};

static int wait_for_chunk(void *unused)
{
	int ret = -EINTR;

	for (int i = 0; ret == -EINTR && i < MAX_INTERRUPTIONS; i++)
		ret = next_chunk(-1, NULL);
	return ret;
}

static int wait_for_message(void *unused)
{
	int ret = -EINTR;

	for (int i = 0; ret == -EINTR && i < MAX_INTERRUPTIONS; i++)
		ret = next_message(-1, NULL);
	return ret;
}

static void make_busy(struct busy_session *session)
{
	struct picture picture = { .mode = TARGET_MODE, .buffer = 1, .colour = 0xabcdef };

	turn_on_screen();
	CHECK_OK(backend.show(&picture));
	session->held = (struct castport_acquire){ .wait = WAIT(TIMEOUT_MS) };
	CHECK_OK(IOCTL(ACQUIRE, &session->held));
	close_later(session->held.fd);
	session->readers[0] = start_job(wait_for_chunk, NULL);
	session->readers[1] = start_job(wait_for_message, NULL);
	CHECK(job_blocks(session->readers[0]) && job_blocks(session->readers[1]));
}

static uint32_t first_pixel(int fd)
{
	uint32_t *pixels = mmap(NULL, sizeof(*pixels), PROT_READ, MAP_SHARED, fd, 0), pixel;

	CHECK(pixels != MAP_FAILED);
	pixel = *pixels;
	munmap(pixels, sizeof(*pixels));
	return pixel;
}

static void check_revoked(struct busy_session *session)
{
	struct monitor monitor;
	struct log log;

	CHECK_EQ(finish_job(session->readers[0]), -ENODEV);
	CHECK_EQ(finish_job(session->readers[1]), -ENODEV);
	describe_monitor(&monitor);
	CHECK_EQ(IOCTL(ARRIVE, &monitor.arrive), -ENODEV);
	CHECK_EQ(release(session->held.frame.number), -ENODEV);
	CHECK_EQ(try_acquire(0, CASTPORT_ACQUIRE_REFRESH, NULL), -ENODEV);
	CHECK_EQ(complete_chunk(session->held.frame.number, 0), -ENODEV);
	CHECK_EQ(first_pixel(session->held.fd), 0xabcdef);
	read_log(&log);
	CHECK_EQ(count_logged(&log, CASTPORT_STAT_HOTPLUG, 0), 1);
}

CASE(SESSION12_unbinding_revokes_a_busy_session_and_a_new_one_works)
{
	struct kms_update update = { .flags = KMS_FLIP_EVENT };
	struct busy_session session;

	make_busy(&session);
	update.buffer = dumb_buffer(640, 480);
	CHECK_OK(kms_commit(&card, &update));
	unbind_device();
	check_revoked(&session);
	CHECK(!exists(CONTROL_NODE));
	CHECK(kms_power_off(&card) < 0);

	/* The buffer outlives the last file of its device. */
	destroy_device();
	CHECK_EQ(first_pixel(session.held.fd), 0xabcdef);
	bind_device();
	check_a_new_session_works();
}

static int try_unload(void)
{
	return syscall(SYS_delete_module, "castport", O_NONBLOCK) ? -errno : 0;
}

CASE(a_buffer_that_is_still_mapped_keeps_the_module_loaded)
{
	struct castport_acquire held = { .wait = WAIT(TIMEOUT_MS) };
	struct picture picture = { .mode = TARGET_MODE, .colour = 0xabcdef };
	uint32_t *pixels, pixel;
	int ret;

	CHECK(reload_castport(""));
	plug_monitor();
	CHECK_OK(backend.show(&picture));
	CHECK_OK(IOCTL(ACQUIRE, &held));
	pixels = mmap(NULL, sizeof(*pixels), PROT_READ, MAP_SHARED, held.fd, 0);
	close(held.fd);
	CHECK(pixels != MAP_FAILED);
	unbind_device();
	destroy_device();

	ret = try_unload();
	pixel = *pixels;
	munmap(pixels, sizeof(*pixels));
	CHECK_EQ(ret, -EWOULDBLOCK);
	CHECK_EQ(pixel, 0xabcdef);
	CHECK_OK(try_unload());
	CHECK(load_module("castport", ""));
}

static void suspend_and_resume(void)
{
	change_setting("/sys/module/suspend/parameters/pm_test_delay", "0");
	change_setting("/sys/power/pm_test", "devices");
	CHECK_OK(write_text("/sys/power/state", "freeze"));
}

CASE(SESSION12_suspend_revokes_a_busy_session_and_a_new_one_works)
{
	struct busy_session session;

	require(exists("/sys/power/pm_test"), "CONFIG_PM_DEBUG and CONFIG_SUSPEND");
	if (exists("/sys/bus/virtio/drivers/9pnet_virtio"))
		need_module_for_case("castport_test_virtio");
	make_busy(&session);
	suspend_and_resume();
	check_revoked(&session);
	CHECK_OK(backend.wait_hotplug(TIMEOUT_MS));
	CHECK(!kms_connected(&card));
	CHECK_OK(kms_request_vblank(&card, 1));
	CHECK_OK(kms_wait_event(&card, TIMEOUT_MS, NULL));
	close_context();
	check_a_new_session_works();
}

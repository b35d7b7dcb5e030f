// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Simulates a set-top box's in-kernel encoder. castport_test_encoder.h says how to control it. */

#include <linux/completion.h>
#include <linux/delay.h>
#include <linux/dma-buf.h>
#include <linux/hrtimer.h>
#include <linux/module.h>
#include <linux/mutex.h>
#include <linux/slab.h>

#include "../../../kernel/castport_compat.h"
#include "../../../kernel/castport_miniport.h"
#include "../selftests/castport_test_encoder.h"

#define TICK_NS		(200 * NSEC_PER_USEC)
#define MAX_DELAY_MS	5000
#define MAX_CHUNKS	65537

static unsigned int version = CASTPORT_MINIPORT_VERSION;
module_param(version, uint, 0444);
static unsigned int initial_messages;
module_param(initial_messages, uint, 0644);
static unsigned int create_error;
module_param(create_error, uint, 0644);
static unsigned int contexts_created;
module_param(contexts_created, uint, 0444);
static unsigned int contexts_destroyed;
module_param(contexts_destroyed, uint, 0444);

/* Guards seen. */
static DEFINE_MUTEX(seen_lock);
static struct castport_test_state seen;
module_param_named(completions, seen.completions, uint, 0444);
module_param_named(last_status, seen.last_status, int, 0444);

static atomic_t calls_running;

/**
 * struct encoder - a context's state; an I/O control passes its request to the timer and waits
 * @ctx: the handle
 * @frame: the number of the last frame that was acquired
 * @timer: stands in for the chip's interrupt
 * @request: what @timer works on
 * @ticks: how often @timer has fired for @request
 * @interrupt_calls: calls made from interrupt context for @request
 * @result: the result of @request
 * @finished: @timer is done with @request
 */
struct encoder {
	struct castport_context *ctx;
	u64 frame;
	struct hrtimer timer;
	const struct castport_test_request *request;
	u32 ticks;
	u32 interrupt_calls;
	int result;
	struct completion finished;
};

static void begin_call(void)
{
	bool overlaps = atomic_inc_return(&calls_running) > 1;

	mutex_lock(&seen_lock);
	seen.overlaps += overlaps;
	mutex_unlock(&seen_lock);
}

static void end_call(void)
{
	atomic_dec(&calls_running);
}

static void message_done(void *cookie, int status, const void *reply, u32 reply_size)
{
	mutex_lock(&seen_lock);
	seen.completions++;
	seen.last_status = status;
	seen.reply_size = reply_size;
	if (reply_size)
		memcpy(seen.reply, reply, reply_size);
	mutex_unlock(&seen_lock);
}

static enum hrtimer_restart interrupt(struct hrtimer *timer)
{
	struct encoder *encoder = container_of(timer, struct encoder, timer);
	const struct castport_test_request *request = encoder->request;
	struct castport_chunk_info info = request->chunk;

	encoder->interrupt_calls += !in_task();
	switch (request->command) {
	case CASTPORT_TEST_COMPLETE_CHUNKS:
		info.id += CASTPORT_CHUNK_ID(0, encoder->ticks);
		encoder->result = castport_chunk_complete(encoder->ctx, &info, request->data,
							  request->size);
		if (!encoder->result && ++encoder->ticks < request->value) {
			hrtimer_forward_now(timer, TICK_NS);
			return HRTIMER_RESTART;
		}
		break;
	case CASTPORT_TEST_REPORT_CHUNK:
		encoder->result = castport_report_chunk_info(encoder->ctx, &info);
		break;
	default:
		encoder->result = castport_release_frame(encoder->ctx, encoder->frame);
	}
	complete(&encoder->finished);
	return HRTIMER_NORESTART;
}

static int run_in_interrupt(struct encoder *encoder, const struct castport_test_request *request)
{
	encoder->request = request;
	encoder->ticks = 0;
	encoder->interrupt_calls = 0;
	hrtimer_start(&encoder->timer, TICK_NS, HRTIMER_MODE_REL);
	wait_for_completion(&encoder->finished);
	hrtimer_cancel(&encoder->timer);

	mutex_lock(&seen_lock);
	seen.interrupt_calls += encoder->interrupt_calls;
	mutex_unlock(&seen_lock);
	return encoder->result;
}

static int reply_with(const void *data, u32 size, void *out, u32 capacity)
{
	if (size > capacity)
		return -EMSGSIZE;
	memcpy(out, data, size);
	return size;
}

static int acquire(struct encoder *encoder, u32 flags, void *out, u32 capacity)
{
	struct castport_frame frame;
	struct dma_buf *buffer;
	int ret;

	if (capacity < sizeof(frame))
		return -EMSGSIZE;

	ret = castport_acquire_frame(encoder->ctx, flags, &frame, &buffer);
	if (ret)
		return ret;
	encoder->frame = frame.number;

	/* The size comes from the dma-buf, to show that the right one arrived. */
	frame.layout.buffer_size = buffer ? buffer->size : 0;
	if (buffer)
		dma_buf_put(buffer);
	return reply_with(&frame, sizeof(frame), out, capacity);
}

/* Returns the size of the reply, or an error. */
static int serve(struct encoder *encoder, const struct castport_test_request *request, void *out,
		 u32 capacity)
{
	int ret;

	switch (request->command) {
	case CASTPORT_TEST_ECHO:
		if (request->value > MAX_DELAY_MS)
			return -EINVAL;
		if (request->value)
			msleep(request->value);
		return reply_with(request->data, request->size, out, capacity);
	case CASTPORT_TEST_GET_STATE:
		mutex_lock(&seen_lock);
		ret = reply_with(&seen, sizeof(seen), out, capacity);
		mutex_unlock(&seen_lock);
		return ret;
	case CASTPORT_TEST_SEND_MESSAGE:
		return castport_send_message(encoder->ctx, request->data, request->size,
					     request->value, message_done, NULL);
	case CASTPORT_TEST_COMPLETE_CHUNKS:
		if (!request->value || request->value > MAX_CHUNKS)
			return -EINVAL;
		return run_in_interrupt(encoder, request);
	case CASTPORT_TEST_REPORT_CHUNK:
	case CASTPORT_TEST_RELEASE:
		return run_in_interrupt(encoder, request);
	case CASTPORT_TEST_ACQUIRE:
		return acquire(encoder, request->value, out, capacity);
	default:
		return -EINVAL;
	}
}

static int encoder_private_io(void *priv, const void *in, u32 in_size, void *out, u32 *out_size)
{
	const struct castport_test_request *request = in;
	int ret;

	if (in_size != sizeof(*request) || request->pad || request->size > sizeof(request->data))
		return -EINVAL;

	begin_call();
	ret = serve(priv, request, out, *out_size);
	end_call();
	if (ret < 0)
		return ret;
	*out_size = ret;
	return 0;
}

static int encoder_query_caps(void *data, struct castport_miniport_caps *caps)
{
	caps->max_chunk_private_size = CASTPORT_TEST_MAX_CHUNK_PRIVATE;
	return 0;
}

static int encoder_create_context(void *data, struct castport_context *ctx, void **priv)
{
	unsigned int error = READ_ONCE(create_error);
	struct encoder *encoder;

	if (error)
		return error <= MAX_ERRNO ? -(int)error : -EINVAL;

	encoder = kzalloc(sizeof(*encoder), GFP_KERNEL);
	if (!encoder)
		return -ENOMEM;

	begin_call();
	encoder->ctx = ctx;
	init_completion(&encoder->finished);
	hrtimer_setup(&encoder->timer, interrupt, CLOCK_MONOTONIC, HRTIMER_MODE_REL);
	*priv = encoder;

	for (u8 i = 0; i < READ_ONCE(initial_messages); i++) {
		if (castport_send_message(ctx, &i, 1, CASTPORT_MAX_MESSAGE_SIZE, message_done,
					  NULL))
			break;
	}
	contexts_created++;
	end_call();
	return 0;
}

static void encoder_destroy_context(void *priv)
{
	begin_call();
	kfree(priv);
	contexts_destroyed++;
	end_call();
}

static void encoder_new_frame(void *priv, u64 number)
{
	mutex_lock(&seen_lock);
	seen.last_frame = number;
	seen.frames++;
	mutex_unlock(&seen_lock);
}

static struct castport_miniport_ops encoder_ops = {
	.query_caps		= encoder_query_caps,
	.create_context		= encoder_create_context,
	.destroy_context	= encoder_destroy_context,
	.private_io		= encoder_private_io,
	.new_frame		= encoder_new_frame,
};

static int __init encoder_init(void)
{
	encoder_ops.version = version;
	return castport_register_miniport(0, &encoder_ops, NULL);
}
module_init(encoder_init);

static void __exit encoder_exit(void)
{
	castport_unregister_miniport(0);
}
module_exit(encoder_exit);

MODULE_DESCRIPTION("Stand-in for an in-kernel encoder, for testing castport");
MODULE_IMPORT_NS("DMA_BUF");
MODULE_LICENSE("Dual MIT/GPL");

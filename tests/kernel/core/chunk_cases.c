// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* What happens to a read of the chunk queue when another thread acts during its copy. */
#include "strict.h"

#define RECORD_SIZE	CASTPORT_CHUNK_RECORD_SIZE(0)

/* Chunks without private data, as a read returns them. */
static struct {
	struct castport_chunk_info info;
	__u64 private_size_and_pad;
} chunk_records[4];

static void queue_parts_1_to_3(void)
{
	CHECK_EQ(turn_on_screen(), 1);
	for (int part = 1; part <= 3; part++)
		CHECK_OK(complete_chunk(1, part));
}

/* Returns the number of chunks read, or an error. */
static int read_chunks(void)
{
	struct castport_next_chunks call = {
		.buffer_ptr = (uintptr_t)chunk_records, .size = sizeof(chunk_records),
	};

	return IOCTL(NEXT_CHUNKS, &call) ?: (int)(call.size / RECORD_SIZE);
}

static int reset_and_queue_part_9(void)
{
	ENFORCE(complete_chunk(0, 0) == -EINVAL);
	return complete_chunk(1, 9);
}

CASE(CHUNK11_a_reset_in_the_middle_of_a_read_is_reported_by_the_next_read)
{
	queue_parts_1_to_3();
	before_copy(&chunk_records[1], reset_and_queue_part_9);
	CHECK_EQ(read_chunks(), 1);
	CHECK_EQ(CASTPORT_CHUNK_PART(chunk_records[0].info.id), 1);
	CHECK_EQ(read_chunks(), -ECONNRESET);
	CHECK_EQ(read_chunks(), 1);
	CHECK_EQ(CASTPORT_CHUNK_PART(chunk_records[0].info.id), 9);
}

CASE(CHUNK11_a_reset_during_the_first_copy_is_reported_by_the_same_read)
{
	queue_parts_1_to_3();
	before_copy(&chunk_records[0], reset_and_queue_part_9);
	CHECK_EQ(read_chunks(), -ECONNRESET);
	CHECK_EQ(read_chunks(), 1);
	CHECK_EQ(CASTPORT_CHUNK_PART(chunk_records[0].info.id), 9);
}

static int take_one_chunk(void)
{
	return next_chunk(0, NULL);
}

CASE(CHUNK10_two_readers_never_get_the_same_chunk)
{
	queue_parts_1_to_3();
	before_copy(&chunk_records[0], take_one_chunk);
	CHECK_EQ(read_chunks(), 2);
	CHECK_EQ(CASTPORT_CHUNK_PART(chunk_records[0].info.id), 2);
	CHECK_EQ(CASTPORT_CHUNK_PART(chunk_records[1].info.id), 3);
}

/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The private I/O controls of castport_test_encoder.ko, which simulates a
 * set-top box's in-kernel encoder. While it is loaded, it is the miniport of
 * new contexts on /dev/castport0. Unloading it revokes its context.
 *
 * Each CASTPORT_IOCTL_PRIVATE takes one struct castport_test_request, and fails
 * with the error of the call that the request makes.
 *
 * Parameters, writable in /sys/module/castport_test_encoder/parameters:
 *   initial_messages  how many one-byte messages a new context sends; the bytes count from 0
 *   create_error      a positive errno with which creating a context fails
 * Read-only counters since loading, for use when no context is open:
 *   contexts_created, contexts_destroyed, completions, last_status
 * At loading only:
 *   version       the interface version to register with
 */
#ifndef CASTPORT_TEST_ENCODER_H
#define CASTPORT_TEST_ENCODER_H

#include "uapi/castport.h"

/* The encoder's &castport_info.max_chunk_private_size. */
#define CASTPORT_TEST_MAX_CHUNK_PRIVATE	16

/* Replies with @size bytes of @data, after @value ms (at most 5000). */
#define CASTPORT_TEST_ECHO		1
/* Replies with a struct castport_test_state. */
#define CASTPORT_TEST_GET_STATE		2
/* Sends @size bytes of @data as a message, which allows a reply of @value bytes. */
#define CASTPORT_TEST_SEND_MESSAGE	3
/*
 * Queues @value chunks, one per timer interrupt, and returns after the last.
 * Each is @chunk with its part number raised by its index, and has @size bytes
 * of @data as private data. Stops at the first failure.
 */
#define CASTPORT_TEST_COMPLETE_CHUNKS	4
/* Reports @chunk with castport_report_chunk_info(), from a timer interrupt. */
#define CASTPORT_TEST_REPORT_CHUNK	5
/* Takes the newest frame, with flags @value; replies with a struct castport_frame. */
#define CASTPORT_TEST_ACQUIRE		6
/* Releases the acquired frame, from a timer interrupt. */
#define CASTPORT_TEST_RELEASE		7

struct castport_test_request {
	__u32 command;
	__u32 value;
	__u32 size;
	__u32 pad;
	struct castport_chunk_info chunk;
	__u8 data[CASTPORT_MAX_MESSAGE_SIZE];
};

/**
 * struct castport_test_state - what the encoder has seen since it was loaded
 * @last_frame: the frame number in the last call of new_frame
 * @frames: calls of new_frame
 * @interrupt_calls: chunk and release calls made outside any task's context
 * @overlaps: how often create, destroy or an I/O control overlapped another
 * @completions: the number of message completions
 * @last_status: the status of the last completion
 * @reply_size: bytes in @reply
 * @reply: the reply of the last completion
 */
struct castport_test_state {
	__aligned_u64 last_frame;
	__u32 frames;
	__u32 interrupt_calls;
	__u32 overlaps;
	__u32 completions;
	__s32 last_status;
	__u32 reply_size;
	__u8 reply[CASTPORT_MAX_MESSAGE_SIZE];
};

#endif

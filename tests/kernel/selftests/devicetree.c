// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* On a board whose device tree describes the device, checks that it has the node's limits. */
#include <endian.h>
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

#include "device.h"
#include "system.h"

#define NODE	"/sys/class/misc/castport0/device/of_node/"

static const char *property_path(const char *name)
{
	static char path[128];

	snprintf(path, sizeof(path), NODE "%s", name);
	require(exists(path), name);
	return path;
}

static uint32_t tree_number(const char *name)
{
	int fd = close_later(open(property_path(name), O_RDONLY | O_CLOEXEC));
	uint32_t cell;

	CHECK_EQ(read(fd, &cell, sizeof(cell)), sizeof(cell));
	printf("# %s is %u\n", name, be32toh(cell));
	return be32toh(cell);
}

CASE(MODE1_no_mode_beyond_the_largest_of_the_device_tree_fits)
{
	uint32_t width = tree_number("castport,max-width");
	uint32_t height = tree_number("castport,max-height");
	uint32_t hz = tree_number("castport,max-refresh-hz");
	struct castport_mode modes[] = {
		MODE(width + 1, height, hz), MODE(width, height + 1, hz),
		MODE(width, height, hz + 1), MODE(width, height, hz),
	};
	struct castport_mode_list list = {
		.modes_ptr = (uintptr_t)modes,
		.num_modes = ARRAY_SIZE(modes),
	};

	open_context();
	CHECK_OK(IOCTL(FIT_MODES, &list));
	CHECK_EQ(list.num_modes, 1);
	CHECK(same_mode(modes[0], MODE(width, height, hz)));
}

CASE(CHUNK11_the_queue_holds_as_many_chunks_as_the_device_tree_says)
{
	uint32_t depth = tree_number("castport,chunk-queue-depth");
	uint64_t frame = turn_on_screen();

	CHECK_EQ(get_info().chunk_queue_depth, depth);
	for (uint32_t part = 1; part <= depth; part++)
		CHECK_OK(complete_chunk(frame, part));
	CHECK_EQ(complete_chunk(frame, 0), -ENOMEM);
}

CASE(SESSION4_the_device_tree_names_the_user_mode_driver)
{
	const char *path = property_path("castport,driver-name");
	struct castport_info info;

	open_context();
	info = get_info();
	printf("# castport,driver-name is %s\n", read_text(path));
	CHECK(!strcmp(info.driver_name, read_text(path)));
}

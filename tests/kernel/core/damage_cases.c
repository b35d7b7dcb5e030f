// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Merging and clipping of damage. */
#include "strict.h"

#define RECT(...)	((struct castport_rect){ __VA_ARGS__ })

static bool same_rect(struct castport_rect a, struct castport_rect b)
{
	return !memcmp(&a, &b, sizeof(a));
}

static void check_only_rect(const struct castport_damage *damage, struct castport_rect rect)
{
	CHECK_EQ(damage->count, 1);
	CHECK(same_rect(damage->rects[0], rect));
}

CASE(damage_ignores_empty_rectangles)
{
	struct castport_damage damage = {};

	castport_damage_add(&damage, RECT(5, 5, 5, 9));
	castport_damage_add(&damage, RECT(5, 5, 9, 5));
	castport_damage_add(&damage, RECT(9, 9, 5, 5));
	CHECK_EQ(damage.count, 0);
}

CASE(damage_clips_coordinates_that_would_overflow)
{
	struct castport_damage damage = {};

	castport_damage_add(&damage, RECT(INT32_MIN, INT32_MIN, INT32_MAX, INT32_MAX));
	check_only_rect(&damage, RECT(0, 0, 1 << 24, 1 << 24));
}

CASE(damage_keeps_no_rectangle_that_another_covers)
{
	struct castport_damage damage = {};

	castport_damage_add(&damage, RECT(10, 10, 20, 20));
	castport_damage_add(&damage, RECT(30, 30, 40, 40));
	castport_damage_add(&damage, RECT(5, 5, 50, 50));
	check_only_rect(&damage, RECT(5, 5, 50, 50));
	castport_damage_add(&damage, RECT(10, 10, 20, 20));
	check_only_rect(&damage, RECT(5, 5, 50, 50));
}

CASE(damage_ignores_the_entries_beyond_its_count)
{
	struct castport_damage from = { .rects = { { 0, 0, 99, 99 } } }, damage = from;

	castport_damage_add_view(&damage, &from, RECT(0, 0, 640, 480));
	CHECK_EQ(damage.count, 0);
	castport_damage_add(&damage, RECT(10, 10, 20, 20));
	check_only_rect(&damage, RECT(10, 10, 20, 20));
}

CASE(damage_is_made_relative_to_the_view)
{
	struct castport_damage from = { 1, { { 110, 220, 130, 240 } } }, damage = {};

	castport_damage_add_view(&damage, &from, RECT(100, 200, 740, 680));
	check_only_rect(&damage, RECT(10, 20, 30, 40));
}

CASE(full_damage_merges_a_rectangle_where_that_adds_the_fewest_pixels)
{
	/* The added rectangle is always the pixel at 1000, 1000. */
	static const struct {
		const char *name;
		struct castport_rect first, second;
		unsigned int grows;
	} rows[] = {
		{ "the first is nearer", { 990, 1000, 991, 1001 }, { 1020, 1000, 1021, 1001 }, 0 },
		{ "the second is nearer", { 980, 1000, 981, 1001 }, { 1010, 1000, 1011, 1001 }, 1 },
		{ "a tie", { 990, 1000, 991, 1001 }, { 1010, 1000, 1011, 1001 }, 0 },
		{ "a row beats a square", { 990, 990, 991, 991 }, { 1050, 1000, 1051, 1001 }, 1 },
		{ "a long neighbour", { 995, 1000, 996, 1001 }, { 1001, 1000, 1900, 1001 }, 1 },
		{ "two in one column", { 1000, 1020, 1001, 1021 }, { 1000, 970, 1001, 971 }, 0 },
		{ "two in one row", { 1020, 1000, 1021, 1001 }, { 970, 1000, 971, 1001 }, 0 },
	};

	for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
		struct castport_damage damage = {}, before;

		checking(rows[i].name);
		castport_damage_add(&damage, rows[i].first);
		castport_damage_add(&damage, rows[i].second);
		for (int far = 2; far < CASTPORT_MAX_DAMAGE; far++)
			castport_damage_add(&damage, RECT(far * 4, 0, far * 4 + 1, 1));
		before = damage;
		castport_damage_add(&damage, RECT(1000, 1000, 1001, 1001));
		CHECK_EQ(damage.count, CASTPORT_MAX_DAMAGE);
		for (unsigned int n = 0; n < CASTPORT_MAX_DAMAGE; n++)
			CHECK_EQ(same_rect(damage.rects[n], before.rects[n]), n != rows[i].grows);
	}
}

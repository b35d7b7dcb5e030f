/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* The steps that the cases about planes share. */
#ifndef CASTPORT_SELFTESTS_PLANES_H
#define CASTPORT_SELFTESTS_PLANES_H

#include <drm_fourcc.h>
#include <drm_mode.h>

#include "session.h"

#define WHOLE_SCREEN	AREA(0, 0, 640, 480)
#define ALL_FEATURES	(CASTPORT_READER_POSITION | CASTPORT_READER_SCALING | \
			 CASTPORT_READER_ALPHA | CASTPORT_READER_CTM | CASTPORT_READER_GAMMA)
/* In a colour matrix. */
#define CTM_ONE		0x100000000ULL

/* The formats of the primary and the overlay plane. */
#define NUM_FORMATS	8
extern const uint32_t plane_formats[NUM_FORMATS];

/* Fills @formats with every format of every plane. Returns their number. */
uint32_t list_all_formats(struct castport_plane_format *formats);
int set_reader(const struct castport_plane_format *formats, uint32_t count, uint32_t features);
/* Declares every plane and format. */
void declare_planes(uint32_t features);
/* As turn_on_screen(), for a reader that has declared everything. */
uint64_t turn_on_planes(void);

/* Buffer 0 of the plane, of the size of @dst, with every property at its default. */
struct layer layer_at(uint32_t type, uint32_t format, struct castport_rect dst);
struct layer hidden(uint32_t type);
/* The usual planes: a desktop, 320x240 of video at (100, 50), and a 64x64 pointer at (10, 20). */
struct layer desktop_layer(void);
struct layer video_layer(void);
struct layer pointer_layer(void);

/* These commit TARGET_MODE, and return 0 or a negative errno. */
int show_layers(const struct layer *layers, unsigned int count);
#define SHOW(...) \
	show_layers((struct layer[]){ __VA_ARGS__ }, ARRAY_SIZE(((struct layer[]){ __VA_ARGS__ })))
int show_color(const struct castport_color *color);
/* The steps in @flags, set to change nothing. */
struct castport_color identity_color(uint32_t flags);

/* An ACQUIRE_PLANES call and all that it points to. */
struct planes {
	struct castport_acquire_planes call;
	struct castport_plane plane[CASTPORT_MAX_PLANES];
	struct castport_color color;
};

/* Fills in a call that does not wait. Its results are set to a value that is never right. */
void prepare_planes(struct planes *planes);
void close_planes(const struct planes *planes);
/* Checks that the planes lie within their buffers, and closes their descriptors. */
void acquire_planes(struct planes *planes, uint32_t flags);
/* Acquires and releases. */
void take_planes(struct planes *planes);
/* The same for the current screen, whether or not it has changed. */
void refresh_planes(struct planes *planes);

/* Returns the rule that a plane of a screen of that size breaks, or NULL. Any thread may call. */
const char *plane_fault(const struct castport_plane *plane, uint32_t width, uint32_t height);
/* Reads the first byte of a component through its descriptor. */
uint8_t first_byte(const struct castport_component *component);
bool same_rect(struct castport_rect a, struct castport_rect b);
bool plane_fully_damaged(const struct castport_plane *plane);

#endif

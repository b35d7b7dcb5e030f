/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/* What a plane may show, and what a reader must be able to do to show it. */
#ifndef CASTPORT_CORE_PLANES_H
#define CASTPORT_CORE_PLANES_H

#include "types.h"

#define CASTPORT_NUM_FORMATS	8
#define CASTPORT_ALL_PLANES	((1U << CASTPORT_MAX_PLANES) - 1)

/* DRM's values, whose headers the core cannot include. */
#define CASTPORT_FOURCC(a, b, c, d)	((a) | (b) << 8 | (c) << 16 | (__u32)(d) << 24)
#define CASTPORT_FORMAT_XRGB8888	CASTPORT_FOURCC('X', 'R', '2', '4')
#define CASTPORT_FORMAT_ARGB8888	CASTPORT_FOURCC('A', 'R', '2', '4')
#define CASTPORT_ROTATE_0		0x1
#define CASTPORT_ROTATE_90_OR_270	0xa

/**
 * struct castport_format - a pixel format that the primary and overlay planes take
 * @fourcc: DRM_FORMAT_*
 * @num_components: all but the first have half the width and half the height
 * @sample_size: in bytes, for each component
 */
struct castport_format {
	__u32 fourcc;
	__u32 num_components;
	__u32 sample_size[CASTPORT_MAX_COMPONENTS];
};

extern const struct castport_format castport_formats[CASTPORT_NUM_FORMATS];

/**
 * struct castport_abilities - what a reader has declared
 * @formats: for each plane, a bit for each entry of castport_formats
 * @features: CASTPORT_READER_*
 */
struct castport_abilities {
	__u32 formats[CASTPORT_MAX_PLANES];
	__u32 features;
};

const struct castport_format *castport_format_find(__u32 fourcc);
void castport_abilities_add(struct castport_abilities *abilities,
			    const struct castport_plane_format *entry);

bool castport_plane_scaled(const struct castport_plane *plane);
bool castport_plane_valid(const struct castport_plane *plane);
bool castport_plane_visible(const struct castport_plane *plane, const struct castport_mode *mode);
bool castport_plane_within(const struct castport_plane *plane, const struct castport_mode *mode,
			   const struct castport_abilities *abilities);
struct castport_layout castport_plane_layout(const struct castport_plane *plane);

void castport_color_simplify(struct castport_color *color);

#endif

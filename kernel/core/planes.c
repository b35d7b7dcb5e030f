// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* The formats and the arithmetic of planes and colour. Nothing here has state. */

#include "damage.h"
#include "planes.h"

/* Readers keep a stride in an int. */
#define MAX_STRIDE	0x7fffffffU

#define CTM_ONE		0x0000000100000000ULL
#define CTM_SIGN	0x8000000000000000ULL

const struct castport_format castport_formats[CASTPORT_NUM_FORMATS] = {
	{ CASTPORT_FORMAT_XRGB8888, 1, { 4 } },
	{ CASTPORT_FORMAT_ARGB8888, 1, { 4 } },
	{ CASTPORT_FOURCC('X', 'B', '2', '4'), 1, { 4 } },	/* XBGR8888 */
	{ CASTPORT_FOURCC('A', 'B', '2', '4'), 1, { 4 } },	/* ABGR8888 */
	{ CASTPORT_FOURCC('R', 'G', '1', '6'), 1, { 2 } },	/* RGB565 */
	{ CASTPORT_FOURCC('X', 'R', '3', '0'), 1, { 4 } },	/* XRGB2101010 */
	{ CASTPORT_FOURCC('N', 'V', '1', '2'), 2, { 1, 2 } },	/* NV12 */
	{ CASTPORT_FOURCC('Y', 'U', '1', '2'), 3, { 1, 1, 1 } },	/* YUV420 */
};

/* Returns NULL for a format that no plane takes. */
const struct castport_format *castport_format_find(__u32 fourcc)
{
	for (__u32 i = 0; i < CASTPORT_NUM_FORMATS; i++)
		if (castport_formats[i].fourcc == fourcc)
			return &castport_formats[i];
	return NULL;
}

static __u32 format_bit(__u32 fourcc)
{
	for (__u32 i = 0; i < CASTPORT_NUM_FORMATS; i++)
		if (castport_formats[i].fourcc == fourcc)
			return 1U << i;
	return 0;
}

/* A newer reader may list planes and formats that this port does not have. */
void castport_abilities_add(struct castport_abilities *abilities,
			    const struct castport_plane_format *entry)
{
	if (entry->plane < CASTPORT_MAX_PLANES)
		abilities->formats[entry->plane] |= format_bit(entry->format);
}

struct size {
	__s64 width;
	__s64 height;
};

static struct size size_of(struct castport_rect rect)
{
	return (struct size){ (__s64)rect.x2 - rect.x1, (__s64)rect.y2 - rect.y1 };
}

/* The size of the source after its rotation. */
static struct size upright_size(const struct castport_plane *plane)
{
	struct size size = size_of(plane->src);

	if (plane->rotation & CASTPORT_ROTATE_90_OR_270)
		return (struct size){ size.height, size.width };
	return size;
}

bool castport_plane_scaled(const struct castport_plane *plane)
{
	struct size from = upright_size(plane), to = size_of(plane->dst);

	return from.width != to.width || from.height != to.height;
}

static bool scale_valid(__s64 from, __s64 to)
{
	return from > 0 && to <= from * CASTPORT_MAX_SCALE && from <= to * CASTPORT_MAX_SCALE;
}

/* Whether the component holds this many columns and rows of samples. */
static bool component_holds(const struct castport_component *component, __u32 sample_size,
			    __u64 columns, __u64 rows)
{
	__u64 row_size = columns * sample_size;

	return row_size <= component->stride && component->stride <= MAX_STRIDE &&
	       component->offset + (rows - 1) * component->stride + row_size <=
	       component->buffer_size;
}

static bool cursor_valid(const struct castport_plane *plane)
{
	struct size size = size_of(plane->dst);

	return plane->format == CASTPORT_FORMAT_ARGB8888 && !castport_plane_scaled(plane) &&
	       size.width <= CASTPORT_MAX_CURSOR_SIDE && size.height <= CASTPORT_MAX_CURSOR_SIDE;
}

/*
 * Readers rely on this check for every byte that they read. DRM's own checks are
 * not enough: older kernels round the chroma of an odd-sized framebuffer down.
 */
bool castport_plane_valid(const struct castport_plane *plane)
{
	const struct castport_format *format = castport_format_find(plane->format);
	struct size from = upright_size(plane), to = size_of(plane->dst);

	if (!format || plane->src.x1 < 0 || plane->src.y1 < 0 ||
	    !scale_valid(from.width, to.width) || !scale_valid(from.height, to.height))
		return false;

	for (__u32 i = 0; i < format->num_components; i++) {
		__u64 halved = i > 0;

		if (!component_holds(&plane->components[i], format->sample_size[i],
				     (plane->src.x2 + halved) >> halved,
				     (plane->src.y2 + halved) >> halved))
			return false;
	}
	return plane->type != CASTPORT_PLANE_CURSOR || cursor_valid(plane);
}

bool castport_plane_visible(const struct castport_plane *plane, const struct castport_mode *mode)
{
	return castport_rects_overlap(plane->dst,
				      (struct castport_rect){ 0, 0, mode->width, mode->height });
}

/* Whether a reader with these abilities can take the plane, on a screen of this mode. */
bool castport_plane_within(const struct castport_plane *plane, const struct castport_mode *mode,
			   const struct castport_abilities *abilities)
{
	struct castport_rect screen = { 0, 0, mode->width, mode->height };
	__u32 formats = abilities->formats[plane->type];
	__u32 needed = 0;

	if (plane->type == CASTPORT_PLANE_PRIMARY) {
		formats |= format_bit(CASTPORT_FORMAT_XRGB8888) |
			   format_bit(CASTPORT_FORMAT_ARGB8888);
		if (!castport_rects_equal(plane->dst, screen))
			needed |= CASTPORT_READER_POSITION;
	}
	if (castport_plane_scaled(plane))
		needed |= CASTPORT_READER_SCALING;
	if (plane->alpha != CASTPORT_ALPHA_OPAQUE || plane->blend == CASTPORT_BLEND_COVERAGE)
		needed |= CASTPORT_READER_ALPHA;

	return formats & format_bit(plane->format) && !(needed & ~abilities->features);
}

/* Describes a plane that every reader takes, as ACQUIRE does. */
struct castport_layout castport_plane_layout(const struct castport_plane *plane)
{
	const struct castport_component *pixels = &plane->components[0];
	struct size size = size_of(plane->src);

	return (struct castport_layout){
		.buffer_id = pixels->buffer_id,
		.buffer_size = pixels->buffer_size,
		.format = plane->format,
		.width = size.width,
		.height = size.height,
		.offset = pixels->offset + plane->src.y1 * pixels->stride + plane->src.x1 * 4,
		.stride = pixels->stride,
		.rotation = plane->rotation,
	};
}

static bool is_identity_matrix(const struct castport_color *color)
{
	for (__u32 i = 0; i < 9; i++) {
		bool on_diagonal = i % 4 == 0;

		if (on_diagonal ? color->ctm[i] != CTM_ONE : (color->ctm[i] & ~CTM_SIGN) != 0)
			return false;
	}
	return true;
}

/* The stream has 8 bits a sample, so a table's low bits do not count. */
static bool is_identity_gamma(const struct castport_color *color)
{
	for (__u32 i = 0; i < CASTPORT_GAMMA_SIZE; i++)
		for (__u32 channel = 0; channel < 3; channel++)
			if ((__u32)color->gamma[i][channel] >> 8 != i)
				return false;
	return true;
}

/* Desktops set steps that change nothing. Leaving them out keeps the reader on its fast path. */
void castport_color_simplify(struct castport_color *color)
{
	if (is_identity_matrix(color))
		color->flags &= ~CASTPORT_COLOR_CTM;
	if (is_identity_gamma(color))
		color->flags &= ~CASTPORT_COLOR_GAMMA;
}

// SPDX-License-Identifier: GPL-2.0-only OR MIT
#include <sys/mman.h>
#include <unistd.h>

#include "planes.h"

const uint32_t plane_formats[NUM_FORMATS] = {
	DRM_FORMAT_XRGB8888, DRM_FORMAT_ARGB8888, DRM_FORMAT_XBGR8888, DRM_FORMAT_ABGR8888,
	DRM_FORMAT_RGB565, DRM_FORMAT_XRGB2101010, DRM_FORMAT_NV12, DRM_FORMAT_YUV420,
};

uint32_t list_all_formats(struct castport_plane_format *formats)
{
	uint32_t count = 0;

	for (uint32_t plane = CASTPORT_PLANE_PRIMARY; plane <= CASTPORT_PLANE_OVERLAY; plane++) {
		for (int i = 0; i < NUM_FORMATS; i++) {
			formats[count].plane = plane;
			formats[count++].format = plane_formats[i];
		}
	}
	formats[count].plane = CASTPORT_PLANE_CURSOR;
	formats[count].format = DRM_FORMAT_ARGB8888;
	return count + 1;
}

int set_reader(const struct castport_plane_format *formats, uint32_t count, uint32_t features)
{
	struct castport_reader reader = {
		.formats_ptr = (uintptr_t)formats, .num_formats = count, .features = features,
	};

	return IOCTL(SET_READER, &reader);
}

void declare_planes(uint32_t features)
{
	struct castport_plane_format formats[CASTPORT_MAX_PLANE_FORMATS];

	open_context();
	CHECK_OK(set_reader(formats, list_all_formats(formats), features));
}

uint64_t turn_on_planes(void)
{
	declare_planes(ALL_FEATURES);
	return turn_on_screen();
}

struct layer layer_at(uint32_t type, uint32_t format, struct castport_rect dst)
{
	return (struct layer){
		.type = type,
		.format = format,
		.width = dst.x2 - dst.x1,
		.height = dst.y2 - dst.y1,
		.src = { 0, 0, dst.x2 - dst.x1, dst.y2 - dst.y1 },
		.dst = dst,
		.rotation = DRM_MODE_ROTATE_0,
		.zpos = type,
		.alpha = CASTPORT_ALPHA_OPAQUE,
		.color_encoding = CASTPORT_ENCODING_BT709,
	};
}

struct layer hidden(uint32_t type)
{
	return layer_at(type, 0, AREA(0, 0, 0, 0));
}

struct layer desktop_layer(void)
{
	return layer_at(CASTPORT_PLANE_PRIMARY, DRM_FORMAT_XRGB8888, WHOLE_SCREEN);
}

struct layer video_layer(void)
{
	return layer_at(CASTPORT_PLANE_OVERLAY, DRM_FORMAT_NV12, AREA(100, 50, 320, 240));
}

struct layer pointer_layer(void)
{
	return layer_at(CASTPORT_PLANE_CURSOR, DRM_FORMAT_ARGB8888, AREA(10, 20, 64, 64));
}

int show_layers(const struct layer *layers, unsigned int count)
{
	struct scene scene = { .mode = TARGET_MODE, .layers = layers, .num_layers = count };

	return backend.show_planes(&scene);
}

int show_color(const struct castport_color *color)
{
	struct scene scene = { .mode = TARGET_MODE, .color = color };

	return backend.show_planes(&scene);
}

struct castport_color identity_color(uint32_t flags)
{
	struct castport_color color = {
		.flags = flags, .ctm = { [0] = CTM_ONE, [4] = CTM_ONE, [8] = CTM_ONE },
	};

	for (int i = 0; i < CASTPORT_GAMMA_SIZE; i++) {
		for (int channel = 0; channel < 3; channel++)
			color.gamma[i][channel] = i * 0x101;
	}
	return color;
}

void prepare_planes(struct planes *planes)
{
	memset(planes, 0xa5, sizeof(*planes));
	planes->call = (struct castport_acquire_planes){
		.planes_ptr = (uintptr_t)planes->plane,
		.color_ptr = (uintptr_t)&planes->color,
		.plane_size = sizeof(*planes->plane),
		.num_planes = CASTPORT_MAX_PLANES,
	};
}

void close_planes(const struct planes *planes)
{
	for (uint32_t i = 0; i < planes->call.num_planes; i++) {
		for (uint32_t j = 0; j < planes->plane[i].num_components; j++)
			close(planes->plane[i].components[j].fd);
	}
}

void acquire_planes(struct planes *planes, uint32_t flags)
{
	const struct castport_acquire_planes *call = &planes->call;
	const char *fault = NULL;

	prepare_planes(planes);
	planes->call.wait = WAIT(TIMEOUT_MS);
	planes->call.flags = flags;
	CHECK_OK(IOCTL(ACQUIRE_PLANES, &planes->call));
	CHECK(call->num_planes <= CASTPORT_MAX_PLANES);
	for (uint32_t i = 0; !fault && i < call->num_planes; i++)
		fault = plane_fault(&planes->plane[i], call->width, call->height);
	check_true(__FILE__, __LINE__, fault, !fault);
	close_planes(planes);
}

void take_planes(struct planes *planes)
{
	acquire_planes(planes, 0);
	CHECK_OK(release(planes->call.number));
}

void refresh_planes(struct planes *planes)
{
	acquire_planes(planes, CASTPORT_ACQUIRE_REFRESH);
	CHECK_OK(release(planes->call.number));
}

static bool lies_within_buffer(const struct castport_plane *plane, uint32_t index)
{
	const struct castport_component *component = &plane->components[index];
	uint64_t columns = plane->src.x2, rows = plane->src.y2, sample_size = 4;

	if (plane->format == DRM_FORMAT_RGB565 || (plane->format == DRM_FORMAT_NV12 && index))
		sample_size = 2;
	else if (plane->num_components > 1)
		sample_size = 1;
	if (index) {
		columns = (columns + 1) / 2;
		rows = (rows + 1) / 2;
	}
	return columns * sample_size <= component->stride &&
	       component->offset + (rows - 1) * component->stride + columns * sample_size <=
	       component->buffer_size;
}

static bool within(struct castport_rect rect, int64_t width, int64_t height)
{
	return rect.x1 >= 0 && rect.x1 < rect.x2 && rect.x2 <= width &&
	       rect.y1 >= 0 && rect.y1 < rect.y2 && rect.y2 <= height;
}

const char *plane_fault(const struct castport_plane *plane, uint32_t width, uint32_t height)
{
	uint32_t components = 1 + (plane->format == DRM_FORMAT_NV12) +
			      2 * (plane->format == DRM_FORMAT_YUV420);
	struct castport_rect src = plane->src, dst = plane->dst;

	if (plane->type >= CASTPORT_MAX_PLANES || plane->pad)
		return "the plane has a known type and no padding";
	if (!within(src, INT32_MAX, INT32_MAX))
		return "src is not empty or negative";
	if (dst.x1 >= dst.x2 || dst.x2 <= 0 || dst.x1 >= (int32_t)width ||
	    dst.y1 >= dst.y2 || dst.y2 <= 0 || dst.y1 >= (int32_t)height)
		return "dst overlaps the screen";
	if (plane->num_components != components)
		return "the plane has the components of its format";
	for (uint32_t i = 0; i < components; i++) {
		const struct castport_component *component = &plane->components[i];

		if (!component->buffer_id || component->pad)
			return "a component has an id and no padding";
		if (lseek(component->fd, 0, SEEK_END) < (int64_t)component->buffer_size)
			return "a descriptor holds buffer_size bytes";
		if (!lies_within_buffer(plane, i))
			return "src lies within the buffers";
	}
	if (plane->num_damage > CASTPORT_MAX_DAMAGE)
		return "num_damage is in range";
	for (uint32_t i = 0; i < plane->num_damage; i++) {
		if (!within(plane->damage[i], src.x2 - src.x1, src.y2 - src.y1))
			return "damage lies within src";
	}
	return NULL;
}

uint8_t first_byte(const struct castport_component *component)
{
	uint8_t *bytes, first;

	bytes = mmap(NULL, component->buffer_size, PROT_READ, MAP_SHARED, component->fd, 0);
	CHECK(bytes != MAP_FAILED);
	first = bytes[component->offset];
	munmap(bytes, component->buffer_size);
	return first;
}

bool same_rect(struct castport_rect a, struct castport_rect b)
{
	return !memcmp(&a, &b, sizeof(a));
}

bool plane_fully_damaged(const struct castport_plane *plane)
{
	struct castport_rect src = plane->src;

	return rects_cover(plane->damage, plane->num_damage,
			   AREA(0, 0, src.x2 - src.x1, src.y2 - src.y1));
}

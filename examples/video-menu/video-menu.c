// SPDX-License-Identifier: MIT
// Plays raw NV12 video on the primary plane, under a translucent menu on the overlay plane, as a
// set-top box does. It converts, scales and blends nothing itself. A file plays in a loop, and a
// pipe plays until it ends. Start it during a session.
//
//     cc video-menu.c $(pkg-config --cflags --libs libdrm) -o video-menu
//     ffmpeg -re -i film.mp4 -s 960x720 -f rawvideo -pix_fmt nv12 - | ./video-menu 960 720
//     /dev/stdin
#include <drm_fourcc.h>
#include <err.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <xf86drm.h>
#include <xf86drmMode.h>

struct buffer {
    uint32_t id, width, height, pitch;
    uint8_t* bytes;
};

struct area {
    uint32_t x, y, width, height;
};

static int card;

// Returns the property's description, which the caller frees. `value` may be NULL.
static drmModePropertyRes* find_property(uint32_t object, const char* name, uint64_t* value) {
    drmModeObjectProperties* list = drmModeObjectGetProperties(card, object, DRM_MODE_OBJECT_ANY);
    for (uint32_t i = 0; list && i < list->count_props; i++) {
        drmModePropertyRes* property = drmModeGetProperty(card, list->props[i]);
        if (property && strcmp(property->name, name) == 0) {
            if (value)
                *value = list->prop_values[i];
            drmModeFreeObjectProperties(list);
            return property;
        }
        drmModeFreeProperty(property);
    }
    errx(1, "the card has no property '%s'", name);
}

static void set(drmModeAtomicReq* request, uint32_t object, const char* name, uint64_t value) {
    drmModePropertyRes* property = find_property(object, name, NULL);
    drmModeAtomicAddProperty(request, object, property->prop_id, value);
    drmModeFreeProperty(property);
}

static void choose(drmModeAtomicReq* request, uint32_t object, const char* name, const char* text) {
    drmModePropertyRes* property = find_property(object, name, NULL);
    for (int i = 0; i < property->count_enums; i++) {
        if (strcmp(property->enums[i].name, text) == 0)
            drmModeAtomicAddProperty(request, object, property->prop_id, property->enums[i].value);
    }
    drmModeFreeProperty(property);
}

static uint32_t find_plane(uint64_t wanted_type) {
    drmModePlaneRes* planes = drmModeGetPlaneResources(card);
    for (uint32_t i = 0; planes && i < planes->count_planes; i++) {
        const uint32_t plane = planes->planes[i];
        uint64_t type = 0;
        drmModeFreeProperty(find_property(plane, "type", &type));
        if (type == wanted_type) {
            drmModeFreePlaneResources(planes);
            return plane;
        }
    }
    errx(1, "the card lacks a plane; load a newer castport module");
}

// An NV12 buffer is the rows of luma, and then half as many rows of interleaved Cb and Cr.
static struct buffer make_buffer(uint32_t format, uint32_t width, uint32_t height) {
    const bool nv12 = format == DRM_FORMAT_NV12;
    struct buffer buffer = {.width = width, .height = height};
    uint32_t handle = 0;
    uint64_t size = 0;
    uint64_t offset = 0;
    if (drmModeCreateDumbBuffer(card, width, nv12 ? height * 3 / 2 : height, nv12 ? 8 : 32, 0,
                                &handle, &buffer.pitch, &size) ||
        drmModeMapDumbBuffer(card, handle, &offset))
        err(1, "cannot make a buffer");
    buffer.bytes = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, card, (off_t)offset);

    const uint32_t handles[4] = {handle, nv12 ? handle : 0};
    const uint32_t pitches[4] = {buffer.pitch, nv12 ? buffer.pitch : 0};
    const uint32_t offsets[4] = {0, nv12 ? buffer.pitch * height : 0};
    if (buffer.bytes == MAP_FAILED ||
        drmModeAddFB2(card, width, height, format, handles, pitches, offsets, &buffer.id, 0))
        err(1, "cannot make a framebuffer");
    return buffer;
}

static bool read_picture(FILE* film, const struct buffer* to) {
    for (size_t y = 0; y < to->height * 3 / 2; y++) {
        if (fread(to->bytes + y * to->pitch, to->width, 1, film) != 1)
            return false;
    }
    return true;
}

// Four entries on a dark panel, with the second selected. Colours are premultiplied by their alpha.
static void paint_menu(const struct buffer* menu) {
    const uint32_t step = menu->height / 9;
    for (size_t y = 0; y < menu->height; y++) {
        uint32_t* row = (uint32_t*)(menu->bytes + y * menu->pitch);
        const size_t band = y / step;
        const uint32_t entry = band == 3 ? 0xffffa020 : 0xc0909090;
        for (uint32_t x = 0; x < menu->width; x++) {
            const bool in_entry = band % 2 && band < 8 && x >= step && x + step < menu->width;
            row[x] = in_entry ? entry : 0x90000820;
        }
    }
}

// The largest area in the middle of the screen that has the picture's proportions.
static struct area fit(const struct buffer* picture, const drmModeModeInfo* mode) {
    uint32_t width = mode->vdisplay * picture->width / picture->height;
    uint32_t height = mode->vdisplay;
    if (width > mode->hdisplay) {
        width = mode->hdisplay;
        height = mode->hdisplay * picture->height / picture->width;
    }
    return (struct area){(mode->hdisplay - width) / 2, (mode->vdisplay - height) / 2, width,
                         height};
}

static void place(drmModeAtomicReq* request, uint32_t plane, uint32_t crtc,
                  const struct buffer* buffer, struct area area) {
    set(request, plane, "CRTC_ID", crtc);
    set(request, plane, "FB_ID", buffer->id);
    set(request, plane, "SRC_X", 0);
    set(request, plane, "SRC_Y", 0);
    set(request, plane, "SRC_W", buffer->width << 16);
    set(request, plane, "SRC_H", buffer->height << 16);
    set(request, plane, "CRTC_X", area.x);
    set(request, plane, "CRTC_Y", area.y);
    set(request, plane, "CRTC_W", area.width);
    set(request, plane, "CRTC_H", area.height);
}

static uint32_t parse_side(const char* text) {
    char* end = NULL;
    const long side = strtol(text, &end, 10);
    if (*end || side < 2 || side > 8192 || side % 2)
        errx(2, "'%s' is not an even number from 2 to 8192", text);
    return side;
}

int main(int argc, char** argv) {
    if (argc != 4)
        errx(2, "usage: video-menu WIDTH HEIGHT FILE.nv12");
    const uint32_t width = parse_side(argv[1]);
    const uint32_t height = parse_side(argv[2]);
    FILE* film = fopen(argv[3], "rbe");
    if (!film)
        err(1, "cannot open %s", argv[3]);

    card = drmOpen("castport", NULL);
    if (card < 0 || drmSetClientCap(card, DRM_CLIENT_CAP_ATOMIC, 1))
        errx(1, "cannot open Castport's card; load the module, and be in the group video");
    const drmModeRes* resources = drmModeGetResources(card);
    const drmModeConnector* connector =
        resources ? drmModeGetConnector(card, resources->connectors[0]) : NULL;
    if (!connector || connector->count_modes == 0)
        errx(1, "there is no monitor; connect to a TV first");
    const drmModeModeInfo* mode = &connector->modes[0];
    const uint32_t crtc = resources->crtcs[0];
    const uint32_t video_plane = find_plane(DRM_PLANE_TYPE_PRIMARY);
    const uint32_t menu_plane = find_plane(DRM_PLANE_TYPE_OVERLAY);

    const struct buffer pictures[] = {make_buffer(DRM_FORMAT_NV12, width, height),
                                      make_buffer(DRM_FORMAT_NV12, width, height)};
    if (!read_picture(film, &pictures[0]))
        errx(1, "%s does not hold a whole picture", argv[3]);
    const struct area menu_area = {mode->hdisplay / 16, mode->vdisplay / 4, mode->hdisplay / 3,
                                   mode->vdisplay / 2};
    const struct buffer menu = make_buffer(DRM_FORMAT_ARGB8888, menu_area.width, menu_area.height);
    paint_menu(&menu);

    uint32_t mode_id = 0;
    drmModeCreatePropertyBlob(card, mode, sizeof(*mode), &mode_id);
    drmModeAtomicReq* request = drmModeAtomicAlloc();
    set(request, connector->connector_id, "CRTC_ID", crtc);
    set(request, crtc, "MODE_ID", mode_id);
    set(request, crtc, "ACTIVE", 1);
    place(request, video_plane, crtc, &pictures[0], fit(&pictures[0], mode));
    choose(request, video_plane, "COLOR_ENCODING", "ITU-R BT.709 YCbCr");
    choose(request, video_plane, "COLOR_RANGE", "YCbCr limited range");
    place(request, menu_plane, crtc, &menu, menu_area);
    choose(request, menu_plane, "pixel blend mode", "Pre-multiplied");
    if (drmModeAtomicCommit(card, request, DRM_MODE_ATOMIC_ALLOW_MODESET, NULL))
        err(1, "cannot show the planes (does a compositor hold the card?)");
    printf("Playing at %ux%u@%u\n", mode->hdisplay, mode->vdisplay, mode->vrefresh);
    fflush(stdout);

    // Only the video's buffer changes. A commit returns when the other buffer is free again.
    for (unsigned next = 1;; next ^= 1) {
        if (!read_picture(film, &pictures[next]) &&
            (fseek(film, 0, SEEK_SET) || !read_picture(film, &pictures[next])))
            return 0;
        drmModeAtomicSetCursor(request, 0);
        set(request, video_plane, "FB_ID", pictures[next].id);
        if (drmModeAtomicCommit(card, request, 0, NULL))
            err(1, "cannot flip");
    }
}

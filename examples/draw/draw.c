// SPDX-License-Identifier: MIT
// Draws colour bars and a moving square on Castport's monitor, using only libdrm. It waits for the
// monitor, and ends when the monitor is unplugged.
//
//     cc draw.c $(pkg-config --cflags --libs libdrm) -o draw
#include <drm_fourcc.h>
#include <err.h>
#include <fcntl.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>
#include <xf86drm.h>
#include <xf86drmMode.h>

struct buffer {
    uint32_t id, width, height, pitch_pixels;
    uint32_t* pixels;
};

static int open_card(void) {
    for (int number = 0; number < 64; number++) {
        char path[32];
        snprintf(path, sizeof(path), DRM_DEV_NAME, DRM_DIR_NAME, number);
        const int card = open(path, O_RDWR | O_CLOEXEC);
        if (card < 0)
            continue;
        drmVersion* version = drmGetVersion(card);
        const bool ours = version && strcmp(version->name, "castport") == 0;
        drmFreeVersion(version);
        if (ours)
            return card;
        close(card);
    }
    errx(1, "cannot open Castport's card; load the module, and be in the group video");
}

// Returns false while there is no monitor. The kernel lists the preferred mode first.
static bool preferred_mode(int card, uint32_t connector_id, drmModeModeInfo* mode) {
    drmModeConnector* connector = drmModeGetConnector(card, connector_id);
    if (!connector)
        err(1, "cannot read the connector");
    const bool found = connector->connection == DRM_MODE_CONNECTED && connector->count_modes > 0;
    if (found)
        *mode = connector->modes[0];
    drmModeFreeConnector(connector);
    return found;
}

static struct buffer make_buffer(int card, uint32_t width, uint32_t height) {
    struct buffer buffer = {.width = width, .height = height};
    uint32_t handles[4] = {0};
    uint32_t pitches[4] = {0};
    const uint32_t offsets[4] = {0};
    uint64_t size = 0;
    uint64_t offset = 0;
    if (drmModeCreateDumbBuffer(card, width, height, 32, 0, handles, pitches, &size) ||
        drmModeMapDumbBuffer(card, handles[0], &offset) ||
        drmModeAddFB2(card, width, height, DRM_FORMAT_XRGB8888, handles, pitches, offsets,
                      &buffer.id, 0))
        err(1, "cannot make a buffer");
    buffer.pitch_pixels = pitches[0] / sizeof(uint32_t);
    buffer.pixels = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, card, (off_t)offset);
    if (buffer.pixels == MAP_FAILED)
        err(1, "cannot map a buffer");
    return buffer;
}

static void paint(const struct buffer* buffer, uint32_t frame) {
    static const uint32_t bars[] = {0xff0000, 0x00ff00, 0x0000ff};
    const uint32_t side = buffer->height / 8;
    const uint32_t left = frame * 4 % (buffer->width - side);
    for (uint32_t y = 0; y < buffer->height; y++) {
        uint32_t* row = buffer->pixels + (size_t)y * buffer->pitch_pixels;
        for (uint32_t x = 0; x < buffer->width; x++) {
            const bool in_square = y < side && x >= left && x < left + side;
            row[x] = in_square ? 0xffffff : bars[x * 3 / buffer->width];
        }
    }
}

int main(void) {
    const int card = open_card();
    drmModeRes* resources = drmModeGetResources(card);
    if (!resources)
        err(1, "cannot read the card");
    uint32_t connector = resources->connectors[0];
    const uint32_t crtc = resources->crtcs[0];
    drmModeFreeResources(resources);

    // A larger program would wait for udev's hotplug event.
    drmModeModeInfo mode;
    while (!preferred_mode(card, connector, &mode))
        usleep(200000);

    const struct buffer buffers[] = {make_buffer(card, mode.hdisplay, mode.vdisplay),
                                     make_buffer(card, mode.hdisplay, mode.vdisplay)};
    paint(&buffers[0], 0);
    if (drmModeSetCrtc(card, crtc, buffers[0].id, 0, 0, &connector, 1, &mode))
        err(1, "cannot set the mode (does a compositor hold the card?)");
    printf("Drawing at %ux%u@%u\n", mode.hdisplay, mode.vdisplay, mode.vrefresh);
    fflush(stdout);

    // The flip's event says that the encoder has finished with the other buffer.
    drmEventContext events = {.version = 2};
    uint32_t frame = 1;
    for (; preferred_mode(card, connector, &mode); frame++) {
        const struct buffer* next = &buffers[frame % 2];
        paint(next, frame);
        if (drmModePageFlip(card, crtc, next->id, DRM_MODE_PAGE_FLIP_EVENT, NULL) ||
            drmHandleEvent(card, &events))
            err(1, "cannot flip");
    }
    printf("The monitor left after %u frames\n", frame);
    return 0;
}

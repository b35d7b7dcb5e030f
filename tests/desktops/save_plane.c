/* SPDX-License-Identifier: MIT */
/*
 * Usage: save-plane PLANE-ID FILE
 * Saves the 32-bit pixels that another program shows on one of Castport's planes, and prints their
 * size and format. ffmpeg's kmsgrab does the same, but takes long to load in an emulator.
 */
#include <err.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <xf86drm.h>
#include <xf86drmMode.h>

int main(int argc, char** argv) {
    if (argc != 3)
        errx(2, "usage: save-plane PLANE-ID FILE");
    const int card = drmOpen("castport", NULL);
    const drmModePlane* plane = drmModeGetPlane(card, strtoul(argv[1], NULL, 10));
    const drmModeFB2* fb = plane ? drmModeGetFB2(card, plane->fb_id) : NULL;
    uint64_t offset = 0;
    if (!fb || drmModeMapDumbBuffer(card, fb->handles[0], &offset))
        err(1, "cannot get the framebuffer of plane %s", argv[1]);
    const size_t size = fb->offsets[0] + (size_t)fb->pitches[0] * fb->height;
    const char* bytes = mmap(NULL, size, PROT_READ, MAP_SHARED, card, (off_t)offset);
    if (bytes == MAP_FAILED)
        err(1, "cannot map the framebuffer");

    FILE* file = fopen(argv[2], "wbe");
    for (size_t y = 0; file && y < fb->height; y++)
        fwrite(bytes + fb->offsets[0] + y * fb->pitches[0], 4, fb->width, file);
    if (!file || ferror(file) || fclose(file))
        err(1, "cannot write %s", argv[2]);
    printf("%ux%u %.4s\n", fb->width, fb->height, (const char*)&fb->pixel_format);
    return 0;
}

/* SPDX-License-Identifier: MIT */
/*
 * Preloaded into a compositor, makes llvmpipe say that its buffers are linear, as a GPU's driver
 * would. They are, being dumb buffers, but llvmpipe calls their layout unknown, and a compositor
 * then will not hand them to a second card.
 */
#include <drm_fourcc.h>
#include <stdint.h>

struct gbm_bo;

uint64_t gbm_bo_get_modifier(struct gbm_bo* buffer) {
    (void)buffer;
    return DRM_FORMAT_MOD_LINEAR;
}

// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Each part compiles only on a kernel that has the feature. See compat/probe. */

#ifdef PROBE_PRIME_MMAP_HOOK
#include <drm/drm_drv.h>
struct drm_driver driver = { .gem_prime_mmap = NULL };
#endif

#ifdef PROBE_VOID_REMOVE
#include <linux/platform_device.h>
void remove_device(struct platform_device *pdev);
struct platform_driver driver = { .remove = remove_device };
#endif

#ifdef PROBE_BARE_NAMESPACE
#include <linux/module.h>
MODULE_IMPORT_NS(DMA_BUF);
#endif

#ifdef PROBE_HRTIMER_SETUP
#include <linux/hrtimer.h>
void *function = hrtimer_setup;
#endif

#ifdef PROBE_DRIVER_DATE
#include <drm/drm_drv.h>
struct drm_driver driver = { .date = "" };
#endif

#ifdef PROBE_ASYNC_CHECK_FLIP
#include <drm/drm_modeset_helper_vtables.h>
extern const struct drm_plane_helper_funcs helpers;
size_t size = sizeof(helpers.atomic_async_check(NULL, NULL, false));
#endif

#ifdef PROBE_FB_FORMAT_INFO
#include <drm/drm_gem_framebuffer_helper.h>
size_t size = sizeof(drm_gem_fb_create_with_funcs(NULL, NULL, NULL, NULL, NULL));
#endif

#ifdef PROBE_VBLANK_TIMER
#include <drm/drm_vblank_helper.h>
void *function = drm_crtc_vblank_helper_enable_vblank_timer;
#endif

#ifdef PROBE_ATOMIC_COMMIT
#include <drm/drm_atomic.h>
size_t size = sizeof(struct drm_atomic_commit);
#endif

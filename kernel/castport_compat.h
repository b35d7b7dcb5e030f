/* SPDX-License-Identifier: GPL-2.0-only OR MIT */
/*
 * The driver is written for the newest kernel. This header gives older kernels
 * the same interfaces, based on the features that compat/probe finds. Version
 * numbers are not enough, because distributions backport DRM to old kernels.
 */
#ifndef CASTPORT_COMPAT_H
#define CASTPORT_COMPAT_H

#include <linux/hrtimer.h>
#include <linux/module.h>

#include <drm/drm_atomic.h>

#include "compat/features.h"

/* Linux 6.6: a driver no longer needs its own hooks to share buffers. */
#ifdef CASTPORT_HAVE_PRIME_MMAP_HOOK
#define CASTPORT_PRIME_OPS \
	.prime_handle_to_fd	= drm_gem_prime_handle_to_fd, \
	.prime_fd_to_handle	= drm_gem_prime_fd_to_handle, \
	.gem_prime_mmap		= drm_gem_prime_mmap,
#else
#define CASTPORT_PRIME_OPS
#endif

/* Linux 6.11: a platform driver's remove returns nothing. Its status was ignored before. */
#ifdef CASTPORT_HAVE_VOID_REMOVE
#define CASTPORT_REMOVE_RESULT	void
#define CASTPORT_REMOVED
#else
#define CASTPORT_REMOVE_RESULT	int
#define CASTPORT_REMOVED	0
#endif

/* Linux 6.13: a symbol namespace is a string. */
#ifdef CASTPORT_HAVE_BARE_NAMESPACE
#undef MODULE_IMPORT_NS
#define MODULE_IMPORT_NS(ns)	MODULE_INFO(import_ns, ns)
#endif

/* Linux 6.13: hrtimer_setup() replaces hrtimer_init(). */
#ifndef CASTPORT_HAVE_HRTIMER_SETUP
static inline void hrtimer_setup(struct hrtimer *timer,
				 enum hrtimer_restart (*function)(struct hrtimer *),
				 clockid_t clock, enum hrtimer_mode mode)
{
	hrtimer_init(timer, clock, mode);
	timer->function = function;
}
#endif

/* Linux 6.14: a DRM driver has no date. Older kernels warn if it is missing. */
#ifdef CASTPORT_HAVE_DRIVER_DATE
#define CASTPORT_DRIVER_DATE	.date = "0",
#else
#define CASTPORT_DRIVER_DATE
#endif

/* Linux 6.15: atomic_async_check is told whether it checks a flip. */
#ifdef CASTPORT_HAVE_ASYNC_CHECK_FLIP
#define CASTPORT_ASYNC_CHECK_PARAMETERS	struct drm_atomic_commit *state, bool flip
#else
#define CASTPORT_ASYNC_CHECK_PARAMETERS	struct drm_atomic_commit *state
#endif

/* Linux 6.17: fb_create is given the format's description, and passes it on. */
#ifdef CASTPORT_HAVE_FB_FORMAT_INFO
#define CASTPORT_FB_FORMAT_INFO		const struct drm_format_info *info,
#define CASTPORT_PASS_FB_FORMAT_INFO	info,
#else
#define CASTPORT_FB_FORMAT_INFO
#define CASTPORT_PASS_FB_FORMAT_INFO
#endif

/* Linux 7.2: struct drm_atomic_state is struct drm_atomic_commit. */
#ifndef CASTPORT_HAVE_ATOMIC_COMMIT
/* The macro for the type also renames calls of the function, which keeps its name. */
static inline int drm_atomic_state(struct drm_atomic_state *state)
{
	return drm_atomic_commit(state);
}

#define drm_atomic_commit	drm_atomic_state
#define drm_atomic_commit_alloc	drm_atomic_state_alloc
#define drm_atomic_commit_put	drm_atomic_state_put
#endif

/* Linux 6.19: DRM has a vblank timer. Older kernels use compat/vblank_timer.c. */
#ifdef CASTPORT_HAVE_VBLANK_TIMER
#include <drm/drm_vblank_helper.h>

struct castport_vblank_timer {};

static inline void castport_vblank_timer_init(struct drm_crtc *crtc)
{
}
#else
/**
 * struct castport_vblank_timer - generates a CRTC's vblanks
 * @timer: runs while the CRTC is active
 * @period: the period of @timer; changes only while the timer is stopped
 * @last_vblank_ns: when @timer was last due
 */
struct castport_vblank_timer {
	struct hrtimer timer;
	ktime_t period;
	atomic64_t last_vblank_ns;
};

void castport_vblank_timer_init(struct drm_crtc *crtc);
void castport_vblank_timer_start(struct drm_crtc *crtc, struct drm_atomic_commit *state);
void castport_vblank_timer_stop(struct drm_crtc *crtc, struct drm_atomic_commit *state);
int castport_enable_vblank(struct drm_crtc *crtc);
void castport_disable_vblank(struct drm_crtc *crtc);
bool castport_get_vblank_timestamp(struct drm_crtc *crtc, int *max_error, ktime_t *vblank_time,
				   bool in_vblank_irq);

#define drm_crtc_vblank_atomic_enable	castport_vblank_timer_start
#define drm_crtc_vblank_atomic_disable	castport_vblank_timer_stop
#define DRM_CRTC_VBLANK_TIMER_FUNCS \
	.enable_vblank		= castport_enable_vblank, \
	.disable_vblank		= castport_disable_vblank, \
	.get_vblank_timestamp	= castport_get_vblank_timestamp
#endif

#endif

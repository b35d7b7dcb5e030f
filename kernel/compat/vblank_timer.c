// SPDX-License-Identifier: GPL-2.0-only OR MIT
/* Vblanks from a timer, for kernels whose DRM has none of its own. */

#include <drm/drm_vblank.h>

#include "../castport_drv.h"

#ifndef CASTPORT_HAVE_VBLANK_TIMER

static struct castport_vblank_timer *timer_of(struct drm_crtc *crtc)
{
	return &container_of(crtc, struct castport_crtc, base)->vblank;
}

static enum hrtimer_restart castport_vblank(struct hrtimer *timer)
{
	struct castport_crtc *ccrtc = container_of(timer, struct castport_crtc, vblank.timer);
	struct castport_vblank_timer *vblank = &ccrtc->vblank;

	hrtimer_forward_now(timer, vblank->period);
	atomic64_set(&vblank->last_vblank_ns, hrtimer_get_expires(timer) - vblank->period);
	drm_crtc_handle_vblank(&ccrtc->base);
	return HRTIMER_RESTART;
}

void castport_vblank_timer_init(struct drm_crtc *crtc)
{
	hrtimer_setup(&timer_of(crtc)->timer, castport_vblank, CLOCK_MONOTONIC, HRTIMER_MODE_ABS);
}

void castport_vblank_timer_start(struct drm_crtc *crtc, struct drm_atomic_commit *state)
{
	struct drm_crtc_state *crtc_state = drm_atomic_get_new_crtc_state(state, crtc);
	struct castport_vblank_timer *vblank = timer_of(crtc);
	ktime_t now = ktime_get();

	vblank->period = NSEC_PER_SEC / drm_mode_vrefresh(&crtc_state->mode);
	atomic64_set(&vblank->last_vblank_ns, now);
	drm_crtc_vblank_on(crtc);
	hrtimer_start(&vblank->timer, ktime_add(now, vblank->period), HRTIMER_MODE_ABS);
}

void castport_vblank_timer_stop(struct drm_crtc *crtc, struct drm_atomic_commit *state)
{
	hrtimer_cancel(&timer_of(crtc)->timer);
	drm_crtc_vblank_off(crtc);
}

/*
 * The timer starts and stops with the CRTC, not in these two functions. That
 * keeps its phase steady. Also, they run under a lock that the timer's handler
 * takes, so they could not wait for the handler.
 */
int castport_enable_vblank(struct drm_crtc *crtc)
{
	return 0;
}

void castport_disable_vblank(struct drm_crtc *crtc)
{
}

bool castport_get_vblank_timestamp(struct drm_crtc *crtc, int *max_error, ktime_t *vblank_time,
				   bool in_vblank_irq)
{
	*vblank_time = atomic64_read(&timer_of(crtc)->last_vblank_ns);
	return true;
}

#endif

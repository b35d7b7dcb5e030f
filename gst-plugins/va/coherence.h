// SPDX-License-Identifier: MIT
#pragma once

namespace castport {

// Some Intel GPUs, such as those of Atom and Meteor Lake, share no cache with the CPU and so cannot
// see data that is still in the CPU's cache. The i915 driver flushes every cache when it imports
// another driver's buffer, but at no other time. On such a GPU, a reused import would show stale
// pixels, and a new import for each frame would stall the machine.
bool gpu_bypasses_cpu_cache(const char* render_node);

// Whether i915 itself exported this dma-buf, and so keeps it coherent.
bool is_i915_buffer(int dma_buf);

}  // namespace castport

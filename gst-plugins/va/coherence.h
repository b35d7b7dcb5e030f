// SPDX-License-Identifier: MIT
#pragma once

namespace castport {

// Intel GPUs that share no cache with the processor, such as the Atoms' and Meteor Lake's, do not
// see what is still in the processor's cache. The i915 driver makes up for that by flushing every
// cache when it imports another driver's buffer, but only then. So such a GPU would show stale
// pixels from an import that is kept, and stall the machine with one for each frame.
bool gpu_bypasses_cpu_cache(const char* render_node);

// Whether i915 itself exported this dma-buf, and so keeps it coherent.
bool is_i915_buffer(int dma_buf);

}  // namespace castport

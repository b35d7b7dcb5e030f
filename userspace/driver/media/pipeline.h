// SPDX-License-Identifier: MIT
#pragma once

#include <gst/gst.h>

#include <functional>
#include <memory>
#include <string>

#include "userspace/lib/base/result.h"

namespace castport::driver {

struct BufferUnref {
    void operator()(GstBuffer* buffer) const { gst_buffer_unref(buffer); }
};
using BufferPtr = std::unique_ptr<GstBuffer, BufferUnref>;

// The system clock's time, from which every pipeline of a session takes its running time.
GstClockTime clock_time();
bool has_element(const char* factory);

// Owns a GStreamer pipeline. Destroying it stops its threads.
class Pipeline {
public:
    // Called on the thread that failed.
    using ErrorHandler = std::function<void(const Error&)>;

    static Result<std::unique_ptr<Pipeline>> parse(const std::string& description);
    Pipeline(const Pipeline&) = delete;
    Pipeline& operator=(const Pipeline&) = delete;
    ~Pipeline();

    // The element or pad must exist. The pipeline keeps ownership.
    GstElement* element(const char* name) const;
    GstPad* pad(const char* element_name, const char* pad_name) const;

    // Pauses the pipeline. Every failure goes to `on_error`, including a failure to start.
    void prepare(GstClockTime base_time, ErrorHandler on_error);
    void play();

private:
    explicit Pipeline(GstElement* pipeline) : pipeline_(pipeline) {}
    void set_state(GstState state);

    GstElement* pipeline_;
    ErrorHandler on_error_;
};

}  // namespace castport::driver

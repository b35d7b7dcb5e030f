// SPDX-License-Identifier: MIT
#pragma once

#include <gst/app/gstappsink.h>

#include <memory>
#include <string>

#include "userspace/programs/castport-host/source/plane_copy.h"

namespace castport {

struct SampleUnref {
    void operator()(GstSample* sample) const { gst_sample_unref(sample); }
};
using SamplePtr = std::unique_ptr<GstSample, SampleUnref>;

// A GStreamer pipeline that gives raw pictures, with its failures put into a user's words.
class Decoder {
public:
    // Errors read "cannot show <subject>: <cause>; <remedy>".
    Decoder(std::string subject, std::string remedy)
        : subject_(std::move(subject)), remedy_(std::move(remedy)) {}
    Decoder(const Decoder&) = delete;
    Decoder& operator=(const Decoder&) = delete;
    ~Decoder();

    // `description` ends in raw video. `formats` is a choice among BGRx, NV12 and I420, in the
    // syntax of caps.
    Result<> parse(const std::string& description, std::string_view formats,
                   std::string_view sink_properties);
    // Decodes the first picture, so that a bad source fails early.
    Result<> preroll(int cancel_fd);
    // Ends the pipeline's threads.
    void stop();

    GstElement* pipeline() const { return pipeline_; }
    GstAppSink* pictures() const { return sink_; }

    Result<> check_bus() const;
    Result<Source::Update> show(GstSample* picture);
    tl::unexpected<Error> failure(std::string_view cause) const;

private:
    tl::unexpected<Error> explain(GstMessage* message) const;

    const std::string subject_;
    const std::string remedy_;
    GstElement* pipeline_ = nullptr;
    GstAppSink* sink_ = nullptr;
    PlaneCopy copy_;
};

}  // namespace castport

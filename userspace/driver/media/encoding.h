// SPDX-License-Identifier: MIT
#pragma once

#include <atomic>
#include <deque>
#include <mutex>

#include "gst-plugins/frame/meta.h"
#include "userspace/driver/media/encoders.h"
#include "userspace/driver/media/slice_queue.h"
#include "userspace/driver/media/steering.h"
#include "userspace/lib/h264/annex_b.h"

namespace castport::driver {

// Finds the slices of an encoder's whole picture, and gives it as it is to be sent.
BufferPtr examine_picture(GstBuffer* picture, h264::PictureLayout& layout);

// The pipeline from the port's frames to slices in the queue, for one video format. It reports each
// step as a chunk. Its first picture is an IDR of what is on the screen.
class Encoding {
public:
    static Result<std::unique_ptr<Encoding>> start(Port& port, SliceQueue& queue,
                                                   const Encoder& encoder,
                                                   EncoderParameters parameters,
                                                   GstClockTime base_time,
                                                   Pipeline::ErrorHandler on_error);
    Encoding(const Encoding&) = delete;
    Encoding& operator=(const Encoding&) = delete;
    // Lets the picture in hand finish.
    ~Encoding();

    void request_idr() { steering_.request_idr(); }
    void set_bitrate(uint32_t kbps);
    uint64_t pictures() const { return pictures_; }

private:
    // A picture that went into the encoder.
    struct Picture {
        GstClockTime time;
        uint64_t number;
        FrameInfo::Kind kind;
        uint64_t commit_ns;
        gint64 entered_us;
        uint32_t slices = 0;
        uint32_t bytes = 0;
    };

    // Tells which frame the source took last, since a pipeline that stops may lose it unseen.
    class Tap final : public Port {
    public:
        explicit Tap(Port& port) : port_(port) {}
        int control(unsigned long request, void* argument) override;
        uint64_t acquired = 0;

    private:
        Port& port_;
    };

    Encoding(Port& port, SliceQueue& queue, const Encoder& encoder,
             const EncoderParameters& parameters, std::unique_ptr<Pipeline> pipeline);
    void converted(GstBuffer* buffer);
    void encoded(GstSample* sample);
    void split(GstBuffer* picture, GstClockTime time);
    bool make_current(GstClockTime time);
    void emit(BufferPtr data, bool idr, bool last, uint32_t processing_us);
    void report(uint32_t type, uint64_t number, uint32_t processing_us = 0, uint32_t bytes = 0);

    Port& port_;
    Tap tap_{port_};
    SliceQueue& queue_;
    const Encoder encoder_;
    const wfd::VideoFormat format_;
    Steering steering_;
    std::atomic<uint64_t> pictures_ = 0;

    uint64_t converted_ = 0;  // the last frame that got this far
    uint64_t shown_ = 0;      // the last frame that changed the picture; on the converter's thread
    std::mutex lock_;         // guards `entered_`, since an encoder may have a thread of its own
    std::deque<Picture> entered_;
    std::optional<Picture> current_;  // on the thread that delivers slices

    std::unique_ptr<Pipeline> pipeline_;
};

}  // namespace castport::driver

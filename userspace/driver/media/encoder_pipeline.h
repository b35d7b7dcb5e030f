// SPDX-License-Identifier: MIT
#pragma once

#include <atomic>
#include <deque>
#include <mutex>
#include <vector>

#include "gst-plugins/frame/meta.h"
#include "userspace/driver/media/encoder_control.h"
#include "userspace/driver/media/encoders.h"
#include "userspace/driver/media/slice_queue.h"
#include "userspace/driver/media/stream_timing.h"
#include "userspace/lib/h264/annex_b.h"

namespace castport::driver {

// Finds the slices of a whole picture. Returns the picture ready to send, with an access unit
// delimiter and with BT.709 stated in its SPS.
BufferPtr examine_picture(GstBuffer* picture, h264::PictureLayout& layout);

// The pipeline that turns the port's frames into slices in the queue, for one video format. It
// reports each step as a chunk. Its first picture is an IDR picture of the current screen.
class EncoderPipeline {
public:
    static Result<std::unique_ptr<EncoderPipeline>> start(
        Port& port, SliceQueue& queue, const Encoder& encoder, EncoderParameters parameters,
        GstClockTime base_time, const StreamTiming& timing, Pipeline::ErrorHandler on_error);
    EncoderPipeline(const EncoderPipeline&) = delete;
    EncoderPipeline& operator=(const EncoderPipeline&) = delete;
    // Lets the encoder finish the current picture.
    ~EncoderPipeline();

    void request_idr() { control_.request_idr(); }
    void request_repair() { control_.request_repair(); }
    void set_bitrate(uint32_t kbps);
    uint64_t pictures() const { return pictures_; }
    // Whether the latest frame had nothing on the screen. Empty before the first frame.
    std::optional<bool> is_blank() const { return blank_; }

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

    // Records the last frame that the source acquired. A stopping pipeline may discard that frame
    // before it reaches our probe, and the frame must still be reported as dropped.
    class AcquireTracker final : public Port {
    public:
        explicit AcquireTracker(Port& port) : port_(port) {}
        int control(unsigned long request, void* argument) override;
        uint64_t acquired = 0;

    private:
        Port& port_;
    };

    EncoderPipeline(Port& port, SliceQueue& queue, const Encoder& encoder,
                    const EncoderParameters& parameters, std::unique_ptr<Pipeline> pipeline);
    void converted(GstBuffer* buffer);
    void encoded(GstPad* pad, BufferPtr buffer);
    void take_slice(BufferPtr slice);
    void split(GstBuffer* picture, GstClockTime time);
    bool make_current(GstClockTime time);
    void emit(BufferPtr data, bool idr, bool last, uint32_t processing_us);
    void report(uint32_t type, uint64_t number, uint32_t processing_us = 0, uint32_t bytes = 0);

    Port& port_;
    AcquireTracker tracker_{port_};
    SliceQueue& queue_;
    const Encoder encoder_;
    const wfd::VideoFormat format_;
    EncoderControl control_;
    GstClockTime base_time_ = 0;
    StreamTiming timing_;
    std::atomic<uint64_t> pictures_ = 0;
    std::atomic<std::optional<bool>> blank_;

    uint64_t converted_ = 0;  // the last frame that left the converter
    uint64_t shown_ = 0;      // the last frame that changed the picture; on the converter's thread
    std::mutex lock_;         // guards `entered_`, since an encoder may have a thread of its own
    std::deque<Picture> entered_;
    std::optional<Picture> current_;  // on the thread that delivers slices
    std::vector<BufferPtr> held_;     // slices of `current_`

    std::unique_ptr<Pipeline> pipeline_;
};

}  // namespace castport::driver

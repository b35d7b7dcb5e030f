// SPDX-License-Identifier: MIT
#include "userspace/programs/castport-host/source/piped_video.h"

#include "userspace/programs/castport-host/source/decoder.h"

namespace castport {
namespace {

class PipedVideo final : public Source {
public:
    explicit PipedVideo(const std::string& description)
        : decoder_("'" + description + "'",
                   "describe a pipeline that ends in raw video, like videotestsrc") {}

    // A queue of two absorbs the jitter between the video's clock and the mode's.
    Result<> open(const std::string& description, int cancel_fd) {
        return decoder_.parse(description, "BGRx", "max-buffers=2 drop=true").and_then([&] {
            return decoder_.preroll(cancel_fd);
        });
    }

    Result<Update> next(const Period& /*period*/) override {
        if (!std::exchange(playing_, true))
            gst_element_set_state(decoder_.pipeline(), GST_STATE_PLAYING);
        if (const auto checked = decoder_.check_bus(); !checked)
            return fail(checked.error());
        const SamplePtr picture(gst_app_sink_try_pull_sample(decoder_.pictures(), 0));
        if (!picture)
            return Update{.ended = pictures_ != 1 && gst_app_sink_is_eos(decoder_.pictures())};
        ++pictures_;
        return decoder_.show(picture.get());
    }

private:
    Decoder decoder_;
    bool playing_ = false;
    uint64_t pictures_ = 0;
};

}  // namespace

Result<std::unique_ptr<Source>> open_piped_video(const std::string& description, int cancel_fd) {
    auto source = std::make_unique<PipedVideo>(description);
    if (const auto opened = source->open(description, cancel_fd); !opened)
        return fail(opened.error());
    return source;
}

}  // namespace castport

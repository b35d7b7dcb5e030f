// SPDX-License-Identifier: MIT
#include "tests/bench/chain.h"

#include <fmt/format.h>
#include <gst/app/gstappsrc.h>
#include <sys/socket.h>

#include <atomic>

#include "tests/bench/check.h"
#include "userspace/lib/session/loader.h"
#include "userspace/programs/castport-host/session.h"

namespace castport::bench {
namespace {

class Castport : public Chain {
public:
    explicit Castport(Setup setup)
        : mode_{static_cast<uint16_t>(setup.mode.width), static_cast<uint16_t>(setup.mode.height),
                static_cast<uint16_t>(setup.mode.refresh_hz)},
          gives_damage_(setup.gives_damage),
          port_(device_.open().value()) {
        std::array<int, 2> pair{};
        socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, pair.data());
        owner_.reset(pair[0]);
        supervisor_.emplace(Fd(pair[1]));
        std::ignore = control::send(owner_.get(), control::Start{std::move(setup.rtsp)});

        const SettingValues settings{{"bitrate", std::to_string(setup.kbps)},
                                     {"encoder", setup.encoder},
                                     {"latency", setup.latency},
                                     {"mode", setup.mode.to_string()}};
        host_ = std::thread([this, settings] {
            const auto driver = find_driver("", *port_->info()).and_then(load_driver);
            DriverSession(*port_, driver.value(), *supervisor_, settings).run();
        });
        while (!std::holds_alternative<control::MonitorChanged>(listen())) {
        }
    }
    ~Castport() override {
        shutdown(owner_.get(), SHUT_WR);
        host_.join();
    }

    void present(const std::shared_ptr<LocalBuffer>& frame,
                 const std::vector<castport_rect>& damage) override {
        if (!gives_damage_)
            device_.commit({.mode = mode_, .buffer = frame});
        else if (!damage.empty())
            device_.commit({.mode = mode_, .buffer = frame, .damage = damage});
    }

    void present_planes(std::vector<LocalPlane> planes) override {
        check(device_.commit_planes({.mode = mode_, .planes = std::move(planes)}));
    }

    void await_spare() override {
        while (wait_readable(owner_.get(), {}))
            listen();
    }

private:
    control::Message listen() {
        control::Message message = control::receive(owner_.get()).value();
        if (const auto* outcome = std::get_if<Outcome>(&message)) {
            fmt::print(stderr, "the session ended: {}\n", outcome->message);
            std::_Exit(EXIT_FAILURE);
        }
        return message;
    }

    castport_mode mode_;
    bool gives_damage_;
    LocalDevice device_;
    std::unique_ptr<Port> port_;
    Fd owner_;
    std::optional<Supervisor> supervisor_;
    std::thread host_;
};

// A sink takes only 4:2:0, so the caps say that; x264enc would choose 4:4:4.
std::string describe_stock(const Setup& setup) {
    return fmt::format(
        "videoconvert ! video/x-raw, format=I420, colorimetry=bt709 ! x264enc tune=zerolatency "
        "speed-preset=ultrafast threads=1 vbv-buf-capacity=100 bitrate={} option-string=slices={} "
        "! "
        "h264parse ! mpegtsmux alignment=7 ! rtpmp2tpay",
        setup.kbps, setup.slices);
}

class Stock : public Chain {
public:
    explicit Stock(const Setup& setup) : period_(GST_SECOND / setup.mode.refresh_hz) {
        gst_init(nullptr, nullptr);
        const std::string description = fmt::format(
            "appsrc name=frames is-live=true format=time min-latency=0 ! video/x-raw, format=BGRx, "
            "width={}, height={}, framerate={}/1 ! {} ! udpsink host={} port={} sync=false "
            "async=false",
            setup.mode.width, setup.mode.height, setup.mode.refresh_hz, describe_stock(setup),
            setup.rtp.host(), setup.rtp.port);
        g_autoptr(GError) error = nullptr;
        pipeline_ = gst_parse_launch(description.c_str(), &error);
        if (error != nullptr)
            throw std::runtime_error(error->message);
        frames_ = gst_bin_get_by_name(GST_BIN(pipeline_), "frames");
        gst_element_set_state(pipeline_, GST_STATE_PLAYING);
    }
    ~Stock() override {
        gst_element_set_state(pipeline_, GST_STATE_NULL);
        gst_object_unref(frames_);
        gst_object_unref(pipeline_);
    }

    // The frame is not copied, just as our port does not copy it.
    void present(const std::shared_ptr<LocalBuffer>& frame,
                 const std::vector<castport_rect>& /*damage*/) override {
        const auto pixels = frame->pixels();
        ++lent_;
        GstBuffer* buffer =
            gst_buffer_new_wrapped_full(GST_MEMORY_FLAG_READONLY, pixels.data(), pixels.size(), 0,
                                        pixels.size(), &lent_, [](gpointer data) {
                                            auto& lent = *static_cast<std::atomic<int>*>(data);
                                            --lent;
                                            lent.notify_one();
                                        });
        GST_BUFFER_PTS(buffer) = period_ * count_++;
        GST_BUFFER_DURATION(buffer) = period_;
        gst_app_src_push_buffer(GST_APP_SRC(frames_), buffer);
    }

    void present_planes(std::vector<LocalPlane> /*planes*/) override {
        throw std::runtime_error("the stock chain has no planes");
    }

    void await_spare() override {
        for (int lent = lent_; lent > 1; lent = lent_)
            lent_.wait(lent);
    }

private:
    GstClockTime period_;
    uint64_t count_ = 0;
    std::atomic<int> lent_ = 0;
    GstElement* pipeline_ = nullptr;
    GstElement* frames_ = nullptr;
};

}  // namespace

std::unique_ptr<Chain> start_castport(Setup setup) {
    return std::make_unique<Castport>(std::move(setup));
}

std::unique_ptr<Chain> start_stock(const Setup& setup) {
    return std::make_unique<Stock>(setup);
}

}  // namespace castport::bench

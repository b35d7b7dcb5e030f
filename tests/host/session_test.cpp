// SPDX-License-Identifier: MIT
// The host's rules, with the session in this process so that a test can play the kernel's part.
#include "userspace/programs/castport-host/session.h"

#include <gtest/gtest.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <cstring>
#include <functional>
#include <future>

#include "tests/host/monitor.h"
#include "tests/host/owner.h"
#include "userspace/lib/port/local_device.h"
#include "userspace/lib/session/loader.h"
#include "userspace/lib/trace/row.h"

namespace castport::test {
namespace {

using Calls = std::vector<std::string>;
using Completion = std::pair<int, std::vector<uint8_t>>;

// How long to watch for something that must not happen. A loaded machine cannot make such a test
// fail.
constexpr std::chrono::milliseconds kChance{50};

class HostSession : public testing::Test {
protected:
    HostSession() : port_(device_.open().value()) {
        current_ = this;
        std::tie(sink_, rtsp_) = socket_pair(SOCK_STREAM);
    }
    ~HostSession() override { finish(); }

    void launch() {
        thread_ =
            std::thread([this] { DriverSession(*port_, kDriver, owner_.supervisor(), {}).run(); });
        owner_.await(Phase::Ready);
    }

    void link() { owner_.send(control::Start{std::move(rtsp_), {1, 2, 3}}); }

    // Returns once the port is STARTED too.
    void start() {
        launch();
        link();
        ASSERT_EQ(await(send_message(0)).first, 0);
    }

    void finish() {
        owner_.stop();
        if (thread_.joinable())
            thread_.join();
    }

    int io(unsigned long request, void* argument = nullptr) {
        return callbacks_->io_control(host_, request, argument);
    }

    int arrive() {
        castport_arrive request = arrival();
        return io(CASTPORT_IOCTL_ARRIVE, &request);
    }

    int register_data_rate(bool on) {
        const auto notify = [](void* self, const castport_data_rate* rate) {
            static_cast<HostSession*>(self)->on_data_rate_(rate);
        };
        return callbacks_->register_data_rate(host_, this, on ? +notify : nullptr);
    }

    // The promise throws if a message completes twice.
    std::future<Completion> send_message(uint8_t byte, uint32_t reply_room = 0) {
        auto promise = std::make_shared<std::promise<Completion>>();
        const int result = device_.send_message(
            {&byte, 1}, reply_room, [promise](int status, std::span<const uint8_t> reply) {
                promise->set_value({status, {reply.begin(), reply.end()}});
            });
        if (result != 0)
            promise->set_value({result, {}});
        return promise->get_future();
    }

    static Completion await(std::future<Completion> future) {
        if (future.wait_for(kPatience) != std::future_status::ready)
            throw std::runtime_error("the message never completed");
        return future.get();
    }

    LocalDevice device_;
    std::unique_ptr<Port> port_;
    Owner owner_;
    Fd sink_;
    Fd rtsp_;

    // The driver. A message whose byte is 0 is answered without a trace.
    std::function<int()> on_start_ = [] { return 0; };
    std::function<void()> on_stop_ = [] {};
    std::function<void()> on_destroy_ = [] {};
    std::function<int(uint8_t, castport_message&)> on_message_ = [](auto, auto&) { return 0; };
    std::function<void(const castport_data_rate*)> on_data_rate_ = [](auto) {};
    Calls calls_;  // unguarded, since no two calls may overlap
    castport_host* host_ = nullptr;
    const castport_callbacks* callbacks_ = nullptr;
    int socket_ = -1;
    castport_link_rates rates_{};

private:
    static HostSession& called(void* context, const std::string& name) {
        auto& self = *static_cast<HostSession*>(context);
        self.calls_.push_back(name);
        return self;
    }

    static inline HostSession* current_ = nullptr;
    static const castport_driver kDriver;
    std::thread thread_;
};

const castport_driver HostSession::kDriver{
    .size = sizeof(castport_driver),
    .create =
        [](castport_host* host, const castport_callbacks* callbacks, void** context) {
            *context = &called(current_, "create");
            current_->host_ = host;
            current_->callbacks_ = callbacks;
            return 0;
        },
    .destroy = [](void* context) { called(context, "destroy").on_destroy_(); },
    .start =
        [](void* context, int socket, const castport_link_rates* link,
           castport_session_info* info) {
            HostSession& self = called(context, "start");
            self.socket_ = socket;
            self.rates_ = *link;
            info->flags = CASTPORT_SESSION_MODES_REDUCED_FOR_BANDWIDTH;
            return self.on_start_();
        },
    .stop = [](void* context) { called(context, "stop").on_stop_(); },
    .handle_message =
        [](void* context, const castport_message* message, castport_message* reply) {
            const uint8_t byte = message->data[0];
            return byte == 0 ? 0
                             : called(context, "message " + std::to_string(byte))
                                   .on_message_(byte, *reply);
        },
};

TEST_F(HostSession, SESSION5_EachEntryPointRunsOnceInItsState) {
    std::vector<uint32_t> states;
    on_stop_ = on_destroy_ = [&] { states.push_back(device_.status().state); };
    on_start_ = [&] {
        on_stop_();
        return 0;
    };
    start();
    EXPECT_EQ(owner_.await(Phase::Started), CASTPORT_SESSION_MODES_REDUCED_FOR_BANDWIDTH);
    finish();
    EXPECT_EQ(calls_, (Calls{"create", "start", "stop", "destroy"}));
    EXPECT_EQ(states, (std::vector<uint32_t>{CASTPORT_STATE_START_PENDING,
                                             CASTPORT_STATE_STOP_PENDING, CASTPORT_STATE_STOPPED}));
    EXPECT_EQ(rates_.current_bit_rate, 1U);
    EXPECT_EQ(rates_.local_max_bit_rate, 2U);
    EXPECT_EQ(rates_.remote_max_bit_rate, 3U);
}

TEST_F(HostSession, MODE5_AStartThatLacksBandwidthSaysSoAndIsStopped) {
    on_start_ = [] { return -ENOBUFS; };
    launch();
    link();
    EXPECT_EQ(owner_.await_outcome().status, uint32_t{CASTPORT_STATUS_INSUFFICIENT_BANDWIDTH});
    finish();
    EXPECT_EQ(calls_, (Calls{"create", "start", "stop", "destroy"}));
}

TEST_F(HostSession, SESSION5_AStopCutsShortAStartThatWaitsForTheSink) {
    on_start_ = [&] {
        char byte = 0;
        EXPECT_EQ(read(socket_, &byte, 1), 0);
        return -ECONNRESET;
    };
    on_stop_ = [&] { EXPECT_TRUE(write_all(socket_, "bye")); };
    launch();
    link();
    owner_.await(Phase::Starting);
    finish();
    EXPECT_TRUE(owner_.await_outcome().orderly());
    EXPECT_EQ(calls_, (Calls{"create", "start", "stop", "destroy"}));
}

TEST_F(HostSession, SESSION8_TheHostClosesTheRtspSocketAndUnplugsTheMonitorAfterStop) {
    on_stop_ = [&] {
        EXPECT_FALSE(wait_readable(sink_.get(), {}));
        EXPECT_FALSE(wait_readable(socket_, {}));
        EXPECT_EQ(device_.status().connected, 1U);
    };
    start();
    ASSERT_EQ(arrive(), 0);
    finish();
    char byte = 0;
    EXPECT_EQ(recv(sink_.get(), &byte, 1, MSG_DONTWAIT), 0);
    EXPECT_EQ(device_.status().connected, 0U);
}

TEST_F(HostSession, SESSION10_AnotherThreadsControlWaitsDuringStartAndFailsDuringStop) {
    std::future<int> early;
    on_start_ = [&] {
        EXPECT_EQ(arrive(), -ENOTCONN);
        early = std::async(std::launch::async, [&] { return arrive(); });
        EXPECT_EQ(early.wait_for(kChance), std::future_status::timeout);
        return 0;
    };
    on_stop_ = [&] {
        const auto depart = [&] { return io(CASTPORT_IOCTL_DEPART); };
        EXPECT_EQ(std::async(std::launch::async, depart).get(), -ESHUTDOWN);
        EXPECT_EQ(depart(), 0);
    };
    start();
    EXPECT_EQ(early.get(), 0);
    finish();
}

TEST_F(HostSession, ADriverCannotMakeTheHostsCallsOrForeignOnes) {
    start();
    castport_next_message room{};
    for (const unsigned long request : {CASTPORT_IOCTL_SET_STATE, CASTPORT_IOCTL_READ_LOG,
                                        CASTPORT_IOCTL_NEXT_MESSAGE, CASTPORT_IOCTL_REPLY})
        EXPECT_EQ(io(request, &room), -EPERM);
    EXPECT_EQ(io(FIONCLEX), -ENOTTY);
    EXPECT_EQ(io(CASTPORT_IOCTL_GET_INFO), -EFAULT);
    EXPECT_EQ(callbacks_->get_next_chunks(host_, nullptr), -EFAULT);
    EXPECT_EQ(callbacks_->get_setting(host_, nullptr), nullptr);
    callbacks_->set_detail(host_, nullptr, nullptr);
    callbacks_->report_statistic(host_, nullptr);
    callbacks_->report_stream(host_, nullptr);
    EXPECT_FALSE(owner_.supervisor().ending());
}

TEST_F(HostSession, AStreamReportCarriesOnlyTheFieldsThatItNames) {
    start();
    const castport_stream_report report{
        .fields = CASTPORT_REPORT_MODE | CASTPORT_REPORT_LOSS | CASTPORT_REPORT_ENCODER,
        .sink_name = "not named",
        .mode = {1280, 720, 30},
        .video_kbps = 1,
        .loss_ppm = 25000};
    callbacks_->report_stream(host_, &report);
    EXPECT_EQ(owner_.next<StreamStatus>(),
              (StreamStatus{.mode = VideoMode{1280, 720, 30}, .loss_percent = 2.5}));
}

TEST_F(HostSession, SESSION12_ARevokedContextStopsTheDriverWhileItCanStillTellTheSink) {
    on_stop_ = [&] { EXPECT_TRUE(write_all(socket_, "bye")); };
    start();
    device_.revoke();
    const Outcome outcome = owner_.await_outcome();
    EXPECT_FALSE(outcome.orderly());
    EXPECT_NE(outcome.message.find("suspend or an unbind"), std::string::npos) << outcome.message;
    owner_.await(Phase::Closing);
    finish();
    EXPECT_EQ(calls_, (Calls{"create", "start", "stop", "destroy"}));
}

TEST_F(HostSession, SESSION12_ARevokedContextEndsTheWaitForASink) {
    launch();
    device_.revoke();
    EXPECT_FALSE(owner_.await_outcome().orderly());
    finish();
    EXPECT_EQ(calls_, (Calls{"create", "destroy"}));
}

TEST_F(HostSession, MESSAGE1_MessagesComeInOrderAndCompleteWithTheHandlersAnswer) {
    on_message_ = [](uint8_t byte, castport_message& reply) {
        reply.size = 1;
        reply.data[0] = byte * 10;
        return byte == 2 ? -EDOM : 0;
    };
    start();
    std::array futures{send_message(1, 1), send_message(2, 1), send_message(3, 1)};
    EXPECT_EQ(await(std::move(futures[0])), (Completion{0, {10}}));
    EXPECT_EQ(await(std::move(futures[1])).first, -EDOM);
    EXPECT_EQ(await(std::move(futures[2])), (Completion{0, {30}}));
    finish();
    EXPECT_EQ(calls_,
              (Calls{"create", "start", "message 1", "message 2", "message 3", "stop", "destroy"}));
}

TEST_F(HostSession, MESSAGE1_AMalformedAnswerStillCompletesTheMessage) {
    on_message_ = [](uint8_t byte, castport_message& reply) {
        std::memset(&reply, 0xff, sizeof reply);
        reply.size = byte == 1 ? 5 : 0;
        return byte == 1 ? 0 : 7;
    };
    start();
    EXPECT_EQ(await(send_message(1, 4)), (Completion{-EMSGSIZE, {}}));
    EXPECT_EQ(await(send_message(2)), (Completion{-EPROTO, {}}));
}

TEST_F(HostSession, MESSAGE2_MessagesAreHeldUntilStartReturns) {
    std::future<Completion> during;
    on_start_ = [&] {
        during = send_message(2);
        EXPECT_EQ(during.wait_for(kChance), std::future_status::timeout);
        calls_.emplace_back("start returns");
        return 0;
    };
    launch();
    auto before = send_message(1);
    link();
    EXPECT_EQ(await(std::move(before)).first, 0);
    EXPECT_EQ(await(std::move(during)).first, 0);
    EXPECT_EQ(calls_, (Calls{"create", "start", "start returns", "message 1", "message 2"}));
}

TEST_F(HostSession, MESSAGE3_StopDropsWhatIsPendingOrLaterAndWaitsForTheHandler) {
    on_message_ = [&](uint8_t, castport_message&) {
        auto pending = send_message(2);
        owner_.stop();
        EXPECT_LT(await(std::move(pending)).first, 0);
        std::this_thread::sleep_for(kChance);
        calls_.emplace_back("handler returns");
        return 0;
    };
    on_stop_ = [&] { EXPECT_LT(await(send_message(3)).first, 0); };
    start();
    await(send_message(1));
    finish();
    EXPECT_EQ(calls_,
              (Calls{"create", "start", "message 1", "handler returns", "stop", "destroy"}));
}

TEST_F(HostSession, CHUNK14_RegisteringWorksOnlyFromStartOrStopAndOnlyOnce) {
    on_start_ = [&] {
        const auto elsewhere = [&] { return register_data_rate(true); };
        EXPECT_EQ(std::async(std::launch::async, elsewhere).get(), -EOPNOTSUPP);
        EXPECT_EQ(register_data_rate(false), -EINVAL);
        EXPECT_EQ(register_data_rate(true), 0);
        EXPECT_EQ(register_data_rate(true), -EINVAL);
        return 0;
    };
    on_stop_ = [&] {
        EXPECT_EQ(register_data_rate(false), 0);
        EXPECT_EQ(register_data_rate(false), -EINVAL);
        on_data_rate_ = [](auto) { ADD_FAILURE() << "notified after unregistering"; };
    };
    on_destroy_ = [&] { EXPECT_EQ(register_data_rate(true), -EOPNOTSUPP); };
    start();
    finish();
}

TEST_F(HostSession, CHUNK14_EachSecondBringsTheLatestRateAndNewCountsAndAnEmptyOneIsLast) {
    using Clock = std::chrono::steady_clock;
    std::vector<std::array<uint64_t, 6>> rates;
    const auto began = Clock::now();
    on_start_ = [&] { return register_data_rate(true); };
    on_data_rate_ = [&](const castport_data_rate* rate) {
        if (rate == nullptr) {
            calls_.emplace_back("last");
            return;
        }
        std::memcpy(rates.emplace_back().data(), rate, sizeof *rate);
        EXPECT_GE(Clock::now() - began, std::chrono::seconds(rates.size()));
        if (rates.size() == 2)
            owner_.supervisor().end({});
    };
    launch();
    owner_.send(control::DataRate{castport_data_rate{100, 200, 1, 2, 3, 4}});
    owner_.send(control::DataRate{castport_data_rate{110, 210, 10, 20, 30, 40}});
    link();
    owner_.await(Phase::Closing);
    finish();
    EXPECT_EQ(rates, (decltype(rates){{110, 210, 11, 22, 33, 44}, {110, 210, 0, 0, 0, 0}}));
    EXPECT_EQ(calls_, (Calls{"create", "start", "stop", "last", "destroy"}));
}

TEST(Loader, SESSION4_TheUsersChoiceComesBeforeTheDevicesAndThatBeforeTheDefault) {
    const castport_info device{.driver_name = "vendor"};
    EXPECT_EQ(find_driver("/opt/a.so", device).value(), "/opt/a.so");
    EXPECT_EQ(find_driver("a.so", device).value(), "./a.so");
    EXPECT_TRUE(find_driver("mine", device).value().ends_with("/castport-mine.so"));
    EXPECT_TRUE(find_driver("", device).value().ends_with("/castport-vendor.so"));
    EXPECT_TRUE(find_driver("", {}).value().ends_with("/castport-default.so"));
    EXPECT_FALSE(find_driver("", {.driver_name = "x/../../a"}));
}

std::string row(const castport_statistic& statistic) {
    const auto row = trace::Row::from({.time_ns = 5999, .statistic = statistic});
    return row ? row->to_csv() : "none";
}

TEST(Trace, EachRecordHasItsWindowsName) {
    for (const auto& [type, name] :
         {std::pair{CASTPORT_CHUNK_FRAME_START, "FRAME_START"},
          {CASTPORT_CHUNK_COLOR_CONVERT_COMPLETE, "COLOR_CONVERT_COMPLETE"},
          {CASTPORT_CHUNK_ENCODE_COMPLETE, "ENCODE_COMPLETE"},
          {CASTPORT_CHUNK_FRAME_DROPPED, "FRAME_DROPPED"},
          {CASTPORT_CHUNK_DRIVER_DEFINED_1, "DRIVER_DEFINED_1"},
          {CASTPORT_CHUNK_DRIVER_DEFINED_2, "DRIVER_DEFINED_2"}})
        EXPECT_EQ(row({.chunk = {type, 900, CASTPORT_CHUNK_ID(7, 2), 30, 4000}}),
                  std::string("5,") + name + ",7,2,30,4000,900,\n");
    EXPECT_EQ(row({.type = CASTPORT_STAT_REPEAT, .chunk = {.id = 7}}), "5,REPEAT,7,0,0,0,0,\n");
    EXPECT_EQ(row({CASTPORT_STAT_EVENT, CASTPORT_EVENT_IFRAME_REQUEST}), "5,IFRAME_RQ,,,,,,\n");
    EXPECT_EQ(row({CASTPORT_STAT_EVENT, CASTPORT_EVENT_MONITOR_ARRIVE}),
              "5,MONITOR_ARRIVE,,,,,,\n");
    EXPECT_EQ(row({CASTPORT_STAT_EVENT, CASTPORT_EVENT_MONITOR_DEPART}),
              "5,MONITOR_DEPART,,,,,,\n");
    EXPECT_EQ(row({CASTPORT_STAT_MESSAGE_SENT, 1, 4}), "5,MESSAGE_SENT,,,,,,POWER size=4\n");
    EXPECT_EQ(row({CASTPORT_STAT_MESSAGE_DONE, 2, -5}), "5,MESSAGE_DONE,,,,,,MODE status=-5\n");
    EXPECT_EQ(row({CASTPORT_STAT_CHUNK_RESET, 3, -12}), "5,CHUNK_RESET,,,,,,lost=3 status=-12\n");
    EXPECT_EQ(row({.type = 99}), "none");
}

}  // namespace
}  // namespace castport::test

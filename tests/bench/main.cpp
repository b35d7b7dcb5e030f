// SPDX-License-Identifier: MIT
// bench-chain: one chain on one workload, as one line of JSON. The chain runs in a process of its
// own, whose main thread is the compositor.
#include <fmt/core.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cmath>
#include <map>
#include <thread>

#include "tests/bench/chain.h"
#include "tests/bench/judge.h"
#include "tests/bench/wire.h"
#include "userspace/programs/castport-sink/distribution.h"
#include "userspace/programs/castport-sink/survey.h"

namespace castport::bench {
namespace {

using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;

constexpr int kWarmUp = 120;
constexpr int kMeasured = 300;
// So that the last measured frame has others to push it out.
constexpr int kFrames = kWarmUp + kMeasured + 10;
constexpr double kSharpDecibels = 45;

using Options = std::map<std::string, std::string>;

// In memory that the two processes share.
struct Run {
    std::array<sink::Time, kFrames> presented;
    double cpu_ms;
    double memory_mb;
};

double cpu_ms(clockid_t clock) {
    timespec time{};
    clock_gettime(clock, &time);
    return static_cast<double>(time.tv_sec) * 1e3 + static_cast<double>(time.tv_nsec) / 1e6;
}

double status_mb(const std::string& field) {
    const std::string status = read_file("/proc/self/status", 1 << 16).value();
    return std::stod(status.substr(status.find(field) + field.size())) / 1024;
}

// What the compositor itself spends, in time and in memory, is left out.
void drive(const Options& options, Setup setup, const Workload& workload, Run& run) {
    const wfd::Mode mode = setup.mode;
    std::array<std::shared_ptr<LocalBuffer>, 2> buffers;
    std::array<int, 2> held{};
    const auto pixels = [&](size_t i) {
        return reinterpret_cast<uint32_t*>(buffers[i]->pixels().data());
    };
    for (size_t i = 0; i < buffers.size(); ++i) {
        buffers[i] = LocalBuffer::create(mode.width, mode.height).value();
        workload.draw(0, -1, pixels(i));
    }
    const double own_mb = status_mb("VmRSS:");
    const std::string& name = options.at("chain");
    const auto chain =
        name == "castport" ? start_castport(std::move(setup)) : start_stock(setup, name == "tuned");

    const auto period = std::chrono::nanoseconds(1s) / mode.refresh_hz;
    const auto start = Clock::now() + period;
    const auto others_ms = [] {
        return cpu_ms(CLOCK_PROCESS_CPUTIME_ID) - cpu_ms(CLOCK_THREAD_CPUTIME_ID);
    };
    for (int frame = 0; frame < kFrames; ++frame) {
        const size_t spare = frame % 2;
        std::this_thread::sleep_until(start + period * frame - period * 2 / 5);
        chain->await_spare();
        workload.draw(frame, std::exchange(held[spare], frame), pixels(spare));
        std::this_thread::sleep_until(start + period * frame);

        if (frame == kWarmUp || frame == kWarmUp + kMeasured)
            run.cpu_ms += frame == kWarmUp ? -others_ms() : others_ms();
        const double before_ms = cpu_ms(CLOCK_THREAD_CPUTIME_ID);
        run.presented[frame] = Clock::now();
        chain->present(buffers[spare], workload.damage(frame));
        if (frame >= kWarmUp && frame < kWarmUp + kMeasured)
            run.cpu_ms += cpu_ms(CLOCK_THREAD_CPUTIME_ID) - before_ms;
    }
    // The chain's own mappings of the two buffers are the compositor's memory too.
    run.memory_mb = status_mb("VmHWM:") - own_mb -
                    (status_mb("RssShmem:") - 8.0 * mode.width * mode.height / (1 << 20));
}

wfd::Parameters offer_for(const Options& options, const Setup& setup) {
    wfd::VideoCodec codec{.profiles = 1,
                          .levels = 1 << static_cast<int>(wfd::Level::L5_2),
                          .min_slice_macroblocks = static_cast<uint16_t>(setup.slices > 1 ? 1 : 0),
                          .slice_parameters = static_cast<uint16_t>(setup.slices - 1),
                          .release = wfd::Release::R2};
    codec.modes.add(setup.mode, codec.release);
    return wfd::Parameters()
        .set(wfd::parameter::kVideoFormats2, wfd::VideoFormats{.codecs = {codec}}.to_string())
        // A sink with only a codec that we lack gets no audio, like that of the other chains.
        .set(wfd::parameter::kAudioCodecs,
             options.at("audio") == "yes" ? "AAC 00000001 00" : "AC3 00000001 00");
}

double decibels(double squared_error) {
    return 10 * std::log10(255 * 255 / std::max(squared_error, 1e-5));
}

std::string percentiles(const sink::Distribution& spread) {
    return spread.count() == 0
               ? "null"
               : fmt::format("[{:.3f}, {:.3f}]", spread.percentile(50), spread.percentile(99));
}

void print(const Options& options, const Run& run, const Workload& workload,
           const std::vector<sink::Picture>& pictures, const std::vector<Seen>& seen) {
    // A frame that is never shown has to wait for the next one that is.
    sink::Distribution first;
    sink::Distribution last;
    size_t index = 0;
    for (int frame = kWarmUp; frame < kWarmUp + kMeasured; ++frame) {
        if (!workload.damage(frame))
            continue;
        while (seen.at(index).frame < frame)
            ++index;
        first.add(sink::milliseconds(run.presented[frame], pictures[index].began));
        last.add(sink::milliseconds(run.presented[frame], pictures[index].ended));
    }

    const sink::Time begin = run.presented[kWarmUp];
    const sink::Time end = run.presented[kWarmUp + kMeasured];
    double bits = 0;
    double errors = 0;
    int count = 0;
    double sharp_ms = -1;
    for (size_t i = 0; i < pictures.size(); ++i) {
        if (pictures[i].began < begin || pictures[i].began >= end)
            continue;
        bits += 8.0 * static_cast<double>(pictures[i].annex_b.size());
        errors += seen[i].squared_error;
        ++count;
        if (sharp_ms < 0 && seen[i].frame >= kWarmUp &&
            decibels(seen[i].squared_error) >= kSharpDecibels)
            sharp_ms = sink::milliseconds(begin, pictures[i].ended);
    }
    fmt::print("{{");
    for (const auto& [name, value] : options)
        fmt::print(R"("{}": "{}", )", name, value);
    fmt::print(
        R"("first_ms": {}, "last_ms": {}, "cpu_ms": {:.3f}, "kbps": {:.0f}, "psnr": {:.2f}, )"
        R"("memory_mb": {:.1f}, "pictures": {}, "sharp_ms": {}}})"
        "\n",
        percentiles(first), percentiles(last), run.cpu_ms / kMeasured,
        bits / sink::milliseconds(begin, end), decibels(errors / count), run.memory_mb, count,
        sharp_ms < 0 ? "null" : fmt::format("{:.0f}", sharp_ms));
}

void measure(const Options& options) {
    Wire wire;
    Setup setup{.mode = wfd::Mode::parse(options.at("mode")).value(),
                .kbps = static_cast<uint32_t>(std::stoul(options.at("limit"))),
                .slices = static_cast<uint32_t>(std::stoul(options.at("slices"))),
                .gives_damage = options.at("damage") == "yes",
                .rtp = wire.rtp()};
    const auto workload =
        Workload::make(options.at("workload"), setup.mode.width, setup.mode.height,
                       options.at("stops") == "yes" ? kWarmUp : kFrames);
    if (!workload)
        throw std::runtime_error(workload.error().message);
    const Fd listener = listen_tcp(wire.rtp().with_port(0)).value();
    const Fd rtsp = connect_tcp(*Endpoint::local(listener.get()), 5s).value();
    setup.rtsp = accept_tcp(listener.get()).value();
    auto* run =
        new (mmap(nullptr, sizeof(Run), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0))
            Run{};

    std::array<int, 2> alive{};
    socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, alive.data());
    const pid_t child = fork();
    if (child == 0) {
        drive(options, std::move(setup), **workload, *run);
        std::_Exit(EXIT_SUCCESS);
    }
    close(alive[1]);
    const auto pictures = wire.receive(rtsp, offer_for(options, setup), alive[0]);
    if (int status = 0; waitpid(child, &status, 0) < 0 || status != 0)
        throw std::runtime_error("the chain failed");
    print(options, *run, **workload, pictures,
          judge(pictures, **workload, setup.mode, run->presented));
}

}  // namespace
}  // namespace castport::bench

int main(int argc, char** argv) try {
    castport::bench::Options options{
        {"chain", "castport"}, {"workload", "video"}, {"mode", "1920x1080@60"}, {"limit", "15000"},
        {"slices", "1"},       {"damage", "yes"},     {"audio", "no"},          {"stops", "no"}};
    for (const std::string argument : std::span(argv + 1, argc - 1)) {
        const size_t equals = argument.find('=');
        if (equals == std::string::npos || !options.contains(argument.substr(0, equals)))
            throw std::runtime_error("no option " + argument);
        options[argument.substr(0, equals)] = argument.substr(equals + 1);
    }
    castport::bench::measure(options);
    return EXIT_SUCCESS;
} catch (const std::exception& error) {
    std::fprintf(stderr, "bench-chain: %s\n", error.what());
    return EXIT_FAILURE;
}

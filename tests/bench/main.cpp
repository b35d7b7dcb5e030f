// SPDX-License-Identifier: MIT
// bench-chain [OPTION=VALUE...] measures one chain on one scene, and prints one line of JSON. The
// chain runs in a process of its own, whose main thread is the compositor.
#include <fmt/format.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <map>
#include <thread>

#include "tests/bench/chain.h"
#include "tests/bench/check.h"
#include "tests/bench/figures.h"
#include "tests/bench/planes.h"
#include "tests/bench/wire.h"

namespace castport::bench {
namespace {

using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;
using Options = std::map<std::string, std::string>;

const Options kDefaults{
    {"chain", "castport"},  // or stock
    {"encoder", "screen"},
    {"latency", "work"},
    {"scene", "film"},
    {"material", "a"},
    {"folder", ""},  // where the material is
    {"mode", "1920x1080@60"},
    {"limit", "8000"},  // in kbit/s
    {"slices", "1"},
    {"damage", "no"},
    {"planes", "no"},   // whether the pointer is on the cursor plane, or the film is NV12
    {"frames", "150"},  // how many are measured, after the warm-up
    {"asks", "yes"},    // whether the sink requests one IDR picture as it starts
    {"stop", "-1"},     // the last frame that moves
    {"keep", ""},       // writes the stream to KEEP.h264, and each picture's figures to KEEP.csv
    {"dump", "no"},     // measures nothing, and writes the frames to standard output as raw BGRx
};

// The stock muxer and payloader hold a frame's end until later frames push it out.
constexpr int kTrailingFrames = 10;
constexpr int kMaxFrames = 3600;

// The stock chain needs seconds to make a whole screen of text sharp.
int warm_up_seconds(const std::string& scene) {
    return scene == "still" || scene == "typing" || scene == "pointer" ? 4 : 1;
}

struct Plan {
    explicit Plan(const Options& options)
        : mode(wfd::Mode::parse(options.at("mode")).value()),
          scene{options.at("scene"),           options.at("material"),
                options.at("folder"),          static_cast<int>(mode.width),
                static_cast<int>(mode.height), std::stoi(options.at("stop"))},
          begin(warm_up_seconds(scene.name) * static_cast<int>(mode.refresh_hz)),
          end(begin + std::stoi(options.at("frames"))) {}

    wfd::Mode mode;
    SceneOptions scene;
    int begin;  // the first measured frame
    int end;    // one past the last measured frame
};

// What the chain's process tells its parent, in memory that they share.
struct Run {
    std::array<sink::Time, kMaxFrames + kTrailingFrames> presented;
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

// The compositor's own CPU time and memory are left out.
void drive(const Plan& plan, bool stock, bool has_planes, Setup setup, Run& run) {
    const auto scene = make_scene(plan.scene);
    std::array<std::shared_ptr<LocalBuffer>, 2> buffers;
    std::array<int, 2> held{};
    const auto pixels = [&](size_t i) {
        return reinterpret_cast<uint32_t*>(buffers[i]->pixels().data());
    };
    for (size_t i = 0; i < buffers.size(); ++i) {
        buffers[i] = LocalBuffer::create(plan.mode.width, plan.mode.height).value();
        scene->draw(0, -1, pixels(i));
    }
    std::optional<PlaneFeed> feed;
    if (has_planes)
        feed.emplace(*scene);
    const double own_mb = status_mb("VmRSS:") - status_mb("RssShmem:");
    const auto chain = stock ? start_stock(setup) : start_castport(std::move(setup));

    const auto period = std::chrono::nanoseconds(1s) / plan.mode.refresh_hz;
    const auto others_ms = [] {
        return cpu_ms(CLOCK_PROCESS_CPUTIME_ID) - cpu_ms(CLOCK_THREAD_CPUTIME_ID);
    };
    auto due = Clock::now();
    for (int frame = 0; frame < plan.end + kTrailingFrames; ++frame) {
        // Like a real compositor, this one does not hurry to make up for frames that were late.
        due = std::max(due + period, Clock::now());
        const size_t spare = frame % 2;
        std::this_thread::sleep_until(due - period * 2 / 5);
        chain->await_spare();
        std::vector<LocalPlane> planes;
        if (feed)
            planes = feed->draw(frame);
        else
            scene->draw(frame, std::exchange(held[spare], frame), pixels(spare));
        const std::vector<castport_rect> damage = scene->damage(frame);
        std::this_thread::sleep_until(due);

        if (frame == plan.begin || frame == plan.end)
            run.cpu_ms += frame == plan.begin ? -others_ms() : others_ms();
        const double before_ms = cpu_ms(CLOCK_THREAD_CPUTIME_ID);
        run.presented[frame] = Clock::now();
        if (feed)
            chain->present_planes(std::move(planes));
        else
            chain->present(buffers[spare], damage);
        if (frame >= plan.begin && frame < plan.end)
            run.cpu_ms += cpu_ms(CLOCK_THREAD_CPUTIME_ID) - before_ms;
    }
    // The shared memory is the compositor's two buffers, which the chain may have mapped again.
    run.memory_mb = status_mb("VmHWM:") - own_mb - status_mb("RssShmem:");
}

wfd::Parameters offer_for(const Setup& setup) {
    wfd::VideoCodec codec{.profiles = 1,
                          .levels = 1 << static_cast<int>(wfd::Level::L5_2),
                          .min_slice_macroblocks = static_cast<uint16_t>(setup.slices > 1 ? 1 : 0),
                          .slice_parameters = static_cast<uint16_t>(setup.slices - 1),
                          .release = wfd::Release::R2};
    codec.modes.add(setup.mode, codec.release);
    return wfd::Parameters()
        .set(wfd::parameter::kVideoFormats2, wfd::VideoFormats{.codecs = {codec}}.to_string())
        // The stock chain has no audio, so the sink offers only a codec that Castport lacks.
        .set(wfd::parameter::kAudioCodecs, "AC3 00000001 00");
}

void keep(const std::string& prefix, const Measurement& measurement) {
    write_stream(create_file(prefix + ".h264").value(), measurement.pictures);
    check(write_all(create_file(prefix + ".csv").value().get(), pictures_as_csv(measurement)));
}

void measure(const Options& options) {
    const Plan plan(options);
    if (plan.end <= plan.begin || plan.end > kMaxFrames)
        throw std::runtime_error(
            fmt::format("frames must be from 1 to {}", kMaxFrames - plan.begin));
    const bool stock = options.at("chain") == "stock";
    const bool has_planes = !stock && options.at("planes") == "yes";
    Wire wire;
    Setup setup{.mode = plan.mode,
                .kbps = static_cast<uint32_t>(std::stoul(options.at("limit"))),
                .slices = static_cast<uint32_t>(std::stoul(options.at("slices"))),
                .gives_damage = options.at("damage") == "yes",
                .encoder = options.at("encoder"),
                .latency = options.at("latency"),
                .rtp = wire.rtp()};
    const wfd::Parameters offer = offer_for(setup);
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
        drive(plan, stock, has_planes, std::move(setup), *run);
        std::_Exit(EXIT_SUCCESS);
    }
    close(alive[1]);
    const auto pictures =
        wire.receive(rtsp, offer, !stock && options.at("asks") == "yes", alive[0]);
    if (int status = 0; waitpid(child, &status, 0) < 0 || status != 0)
        throw std::runtime_error("the chain failed");

    const auto scene = make_scene(plan.scene);
    const auto presented = std::span(run->presented).first(plan.end + kTrailingFrames);
    const std::vector<Seen> seen = judge(pictures, *scene, plan.mode, presented, has_planes);
    const Measurement measurement{
        *scene,      plan.mode.refresh_hz,     plan.begin, plan.end, presented, pictures, seen,
        run->cpu_ms, wire.presentation_times()};
    if (!options.at("keep").empty())
        keep(options.at("keep"), measurement);
    const std::string figures = figures_as_json(measurement);
    fmt::print("{{");
    for (const auto& [name, value] : options)
        if (name != "folder" && name != "keep" && name != "dump")
            fmt::print(R"("{}": "{}", )", name, value);
    fmt::print(R"("memory_mb": {:.1f}, {}}})"
               "\n",
               run->memory_mb, figures);
}

void dump(const Plan& plan) {
    const auto scene = make_scene(plan.scene);
    std::vector<uint32_t> pixels(size_t{plan.mode.width} * plan.mode.height);
    for (int frame = 0; frame < plan.end - plan.begin; ++frame) {
        scene->draw(frame, frame - 1, pixels.data());
        check(write_all(STDOUT_FILENO,
                        {reinterpret_cast<const char*>(pixels.data()), 4 * pixels.size()}));
    }
}

}  // namespace
}  // namespace castport::bench

int main(int argc, char** argv) try {
    castport::bench::Options options = castport::bench::kDefaults;
    for (const std::string argument : std::span(argv + 1, argc - 1)) {
        const size_t equals = argument.find('=');
        if (equals == std::string::npos || !options.contains(argument.substr(0, equals)))
            throw std::runtime_error("there is no option " + argument);
        options[argument.substr(0, equals)] = argument.substr(equals + 1);
    }
    if (options.at("dump") == "yes")
        castport::bench::dump(castport::bench::Plan(options));
    else
        castport::bench::measure(options);
    return EXIT_SUCCESS;
} catch (const std::exception& error) {
    std::fprintf(stderr, "bench-chain: %s\n", error.what());
    return EXIT_FAILURE;
}

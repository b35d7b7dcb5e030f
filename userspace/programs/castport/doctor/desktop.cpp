// SPDX-License-Identifier: MIT
// Checks that the running desktop can use Castport beside the machine's own card.
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <filesystem>
#include <optional>

#include "userspace/lib/base/text.h"
#include "userspace/programs/castport/doctor/checks.h"
#include "userspace/programs/castport/doctor/machine.h"

namespace castport::doctor {
namespace {

struct Cards {
    std::string ours;   // such as "card1"
    std::string other;  // the first card that is not ours
    // Desktops start on the card that has the built-in panel, or that the firmware drew on.
    bool other_is_preferred = false;
};

Cards find_cards() {
    Cards cards;
    for (const std::string& device : glob_paths("/sys/class/drm/card*/dev")) {
        const std::filesystem::path folder = std::filesystem::path(device).parent_path();
        std::error_code ignored;
        if (read_symlink(folder / "device/driver", ignored).filename() == "castport") {
            cards.ours = folder.filename();
            continue;
        }
        if (cards.other.empty())
            cards.other = folder.filename();
        cards.other_is_preferred |= read_value(folder / "device/boot_vga") == "1";
        for (const char* panel : {"eDP", "LVDS", "DSI"})
            cards.other_is_preferred |=
                !glob_paths(fmt::format("{}-{}-*", folder.string(), panel)).empty();
    }
    return cards;
}

struct Desktop {
    std::string_view process;
    // How to choose the primary card. {0} is the machine's own card, and {1} is ours.
    std::string_view remedy;
    std::string_view variable;     // the environment variable that the remedy sets, if any
    bool needs_renderers = false;  // some versions need a renderer on every card
};

constexpr std::string_view kWlroots = "start it with WLR_DRM_DEVICES=/dev/dri/{0}:/dev/dri/{1}";
constexpr auto kDesktops = std::to_array<Desktop>({
    {"gnome-shell", "give {0} the udev tag mutter-device-preferred-primary"},
    {"kwin_wayland", "start it with KWIN_DRM_DEVICES=/dev/dri/{0}:/dev/dri/{1}",
     "KWIN_DRM_DEVICES"},
    {"Xorg", "set Option \"PrimaryGPU\" \"yes\" in an OutputClass for the driver of {0}"},
    {"Hyprland", "start it with AQ_DRM_DEVICES=/dev/dri/{0}:/dev/dri/{1}", "AQ_DRM_DEVICES", true},
    {"sway", kWlroots, "WLR_DRM_DEVICES", true},
    {"labwc", kWlroots, "WLR_DRM_DEVICES", true},
    {"river", kWlroots, "WLR_DRM_DEVICES", true},
    {"wayfire", kWlroots, "WLR_DRM_DEVICES", true},
});

// The libraries and the environment of a running process. Both are empty if the process belongs to
// another user.
class Process {
public:
    explicit Process(const std::filesystem::path& folder)
        : maps_(read_value(folder / "maps")),
          environment_('\0' + read_file(folder / "environ", 1 << 20).value_or("")) {}

    bool is_readable() const { return !maps_.empty(); }

    // The number that follows `prefix` in the name of a library.
    std::optional<unsigned> library_number(std::string_view prefix) const {
        const size_t at = maps_.find(prefix);
        if (at == std::string::npos)
            return std::nullopt;
        const std::string_view rest = std::string_view(maps_).substr(at + prefix.size());
        return parse_number<unsigned>(rest.substr(0, rest.find_first_not_of("0123456789")));
    }

    std::string variable(std::string_view name) const {
        const std::string start = '\0' + std::string(name) + "=";
        const size_t at = environment_.find(start);
        return at == std::string::npos ? "" : environment_.c_str() + at + start.size();
    }

private:
    std::string maps_;
    std::string environment_;
};

// wlroots and aquamarine copy each frame to a second card with that card's own renderer.
std::optional<Finding> check_renderer(std::string_view name, const Process& process) {
    // Since 0.18 the version is in the library's name.
    const bool old_wlroots = process.library_number("/libwlroots.so.") ||
                             process.library_number("/libwlroots-0.") == 18U;
    if (old_wlroots && process.variable("WLR_RENDERER_ALLOW_SOFTWARE") != "1")
        return warning(
            fmt::format("{} will not light the TV, since wlroots before 0.19 needs a renderer on "
                        "every card",
                        name),
            "start it with WLR_RENDERER_ALLOW_SOFTWARE=1, or upgrade it");

    // Version 0.12 borrows the machine's GPU if there is only one.
    const auto aquamarine = process.library_number("/libaquamarine.so.0.");
    if (aquamarine && (*aquamarine < 12 || glob_paths("/sys/class/drm/renderD*").size() != 1))
        return warning(
            fmt::format("{} will not light the TV, since it needs a renderer on every card", name),
            "use a version with aquamarine 0.12 or later, on a machine with exactly one GPU, or "
            "another desktop");
    return std::nullopt;
}

Finding check_running(const Desktop& desktop, const Process& process, const Cards& cards) {
    if (desktop.needs_renderers && !process.is_readable())
        return needs_root(fmt::format("look into {}", desktop.process));
    if (auto finding = check_renderer(desktop.process, process))
        return *finding;
    if (cards.ours < cards.other && !cards.other_is_preferred &&
        (desktop.variable.empty() || process.variable(desktop.variable).empty()))
        return warning(
            fmt::format("{} may take Castport's {} for the main card, and draw on the CPU",
                        desktop.process, cards.ours),
            fmt::format(fmt::runtime(desktop.remedy), cards.other, cards.ours));
    return ok(fmt::format("{} can use Castport's {} beside {}", desktop.process, cards.ours,
                          cards.other));
}

}  // namespace

Finding check_desktop() {
    const Cards cards = find_cards();
    if (cards.ours.empty())
        return warning("not checked: Castport has no card", "load the module first");
    if (cards.other.empty())
        return ok("Castport is the only card");
    for (const std::string& path : glob_paths("/proc/[0-9]*/comm")) {
        const auto* desktop = std::ranges::find(kDesktops, read_value(path), &Desktop::process);
        if (desktop != kDesktops.end())
            return check_running(*desktop, Process(std::filesystem::path(path).parent_path()),
                                 cards);
    }
    return ok("no desktop with known needs is running");
}

}  // namespace castport::doctor

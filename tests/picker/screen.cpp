// SPDX-License-Identifier: MIT
#include "tests/picker/screen.h"

#include <cstdlib>

#include "tests/support/eventually.h"

namespace castport::test {

Screen::Screen(Arguments as_user, std::string accessible_tree)
    : as_user_(std::move(as_user)),
      accessible_tree_(std::move(accessible_tree)),
      server_({"Xvfb", "-displayfd", "1", "-screen", "0", "640x640x24", "-ac", "-noreset",
               "-nolisten", "tcp", "-extension", "GLX"}) {
    while (server_.out().find('\n') == std::string::npos)
        await(server_, "");
    display_ = ":" + std::to_string(std::stoi(server_.out()));
    as_user_.insert(as_user_.end(),
                    {"env", "DISPLAY=" + display_, "GDK_BACKEND=x11", "GSK_RENDERER=cairo",
                     "GDK_DEBUG=gl-disable,no-portals", "GDK_DISABLE=gl,vulkan",
                     "ADW_DISABLE_PORTAL=1", "GIO_USE_VFS=local", "GTK_A11Y=atspi", "LANGUAGE=en"});
    // A login starts with an empty environment.
    if (const char* style = std::getenv("ADW_DEBUG_COLOR_SCHEME"))
        as_user_.push_back(std::string("ADW_DEBUG_COLOR_SCHEME=") + style);
    window_manager_ = launch({"openbox", "--startup", "echo managing"});
    await(*window_manager_, "managing");
}

Arguments Screen::on_screen(const Arguments& command) const {
    Arguments argv = as_user_;
    argv.insert(argv.end(), command.begin(), command.end());
    return argv;
}

std::unique_ptr<Program> Screen::launch(const Arguments& command) const {
    return std::make_unique<Program>(on_screen(command));
}

void Screen::press(const Arguments& keys) const {
    Arguments command{"xdotool", "key"};
    command.insert(command.end(), keys.begin(), keys.end());
    const Finished pressed = run(on_screen(command));
    EXPECT_EQ(pressed.status, 0) << pressed.err;
}

void Screen::type(const std::string& text) const {
    EXPECT_EQ(run(on_screen({"xdotool", "type", text})).status, 0);
}

std::string Screen::contents() const {
    return run(on_screen({accessible_tree_})).out;
}

void Screen::await_contents(const std::string& text, bool shown) const {
    std::string seen;
    if (!eventually([&] {
            seen = contents();
            return !seen.empty() && (seen.find(text) != std::string::npos) == shown;
        }))
        throw std::runtime_error("'" + text + (shown ? "' is not in:\n" : "' is still in:\n") +
                                 seen);
}

void Screen::await_shown(const std::string& text) const {
    await_contents(text, true);
}

void Screen::await_gone(const std::string& text) const {
    await_contents(text, false);
}

void Screen::take_screenshot(const std::string& name) const {
    const char* folder = std::getenv("CASTPORT_SCREENSHOTS");
    if (folder == nullptr)
        return;
    const char* script =
        "sleep 1; ffmpeg -v error -y -f x11grab -draw_mouse 0 -window_id $(xdotool "
        "getactivewindow) -i $DISPLAY -frames:v 1 \"$0\"";
    EXPECT_EQ(run({"sh", "-c", script, std::string(folder) + "/" + name + ".png"},
                  {{"DISPLAY", display_}})
                  .err,
              "");
}

}  // namespace castport::test

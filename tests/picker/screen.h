// SPDX-License-Identifier: MIT
#pragma once

#include <gtest/gtest.h>

#include <memory>

#include "tests/support/sink.h"

namespace castport::test {

// An X server with a window manager. A test types on it, and reads it as a screen reader does.
class Screen {
public:
    // `as_user` is a command that runs another in the user's login, with a session bus.
    Screen(Arguments as_user, std::string accessible_tree);

    std::unique_ptr<Program> launch(const Arguments& command) const;
    // Keys are named as for xdotool.
    void press(const Arguments& keys) const;
    void type(const std::string& text) const;
    // See accessible_tree.cpp.
    std::string contents() const;
    // These wait, and throw if the time runs out.
    void await_shown(const std::string& text) const;
    void await_gone(const std::string& text) const;
    // Saves the active window as NAME.png, if CASTPORT_SCREENSHOTS names a folder.
    void take_screenshot(const std::string& name) const;

private:
    Arguments on_screen(const Arguments& command) const;
    void await_contents(const std::string& text, bool shown) const;

    Arguments as_user_;
    std::string display_;
    const std::string accessible_tree_;
    Program server_;
    std::unique_ptr<Program> window_manager_;
};

}  // namespace castport::test

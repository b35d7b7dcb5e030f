// SPDX-License-Identifier: MIT
#pragma once

#include <memory>
#include <optional>

#include "userspace/programs/castport-displays/pin_dialog.h"
#include "userspace/programs/castport-displays/session_page.h"
#include "userspace/programs/castport-displays/tv_list.h"

namespace castport::displays {

// The application's one window. It chooses the page, scans while the list is shown, and connects.
// It must outlive the main loop, because calls to the daemon refer to it.
class Window {
public:
    explicit Window(GtkApplication* application);

    void present() const { gtk_window_present(GTK_WINDOW(widgets_["window"])); }

private:
    enum class Page : uint8_t { List, Connecting, Connected, Failure };

    void listen_to_daemon();
    void update();
    void show(Page page);
    void scan();
    void scanned(const Result<GVariant*>& reply);
    void load_remembered();
    void connect(const Tv& tv);
    void forget(const Tv& tv);
    void show_failure(const std::string& title, const Error& error);
    void show_toast(const Error& error) const;
    void diagnose(const char* label, const std::string& otherwise = "");

    const std::unique_ptr<GtkBuilder, decltype(&g_object_unref)> builder_;
    const Widgets widgets_{builder_.get()};
    const Daemon daemon_;
    TvList tvs_;
    SessionPage session_;
    PinDialog pin_;

    std::optional<Page> page_;
    std::string state_ = "idle";
    std::optional<Tv> chosen_;  // for "Try Again"
    bool connecting_ = false;   // our own Connect is pending
    bool failed_ = false;
    bool scanning_ = false;
    std::optional<std::string> scan_trouble_;  // of the last scan
};

}  // namespace castport::displays

// SPDX-License-Identifier: MIT
#include "userspace/programs/castportd/diagnosis.h"

#include <memory>
#include <nlohmann/json.hpp>

#include "userspace/lib/base/terminal.h"

namespace castport::daemon {
namespace {

using DiagnosisDone = std::function<void(const Result<GVariant*>&)>;

Result<GVariant*> problems_in(const char* output) {
    const auto report = nlohmann::json::parse(output != nullptr ? output : "", nullptr, false);
    if (!report.contains("checks"))
        return fail("the checks did not finish; run `castport doctor`");
    GVariantBuilder problems;
    g_variant_builder_init(&problems, G_VARIANT_TYPE("aa{ss}"));
    for (const auto& check : report["checks"]) {
        if (check.value("status", "ok") == "ok")
            continue;
        g_variant_builder_open(&problems, G_VARIANT_TYPE("a{ss}"));
        for (const char* key : {"name", "status", "detail", "remedy"})
            g_variant_builder_add(&problems, "{ss}", key, printable(check.value(key, "")).c_str());
        g_variant_builder_close(&problems);
    }
    return g_variant_builder_end(&problems);
}

void on_doctor_finished(GObject* doctor, GAsyncResult* result, gpointer data) {
    const std::unique_ptr<DiagnosisDone> done(static_cast<DiagnosisDone*>(data));
    g_autofree char* output = nullptr;
    g_subprocess_communicate_utf8_finish(G_SUBPROCESS(doctor), result, &output, nullptr, nullptr);
    (*done)(problems_in(output));
}

}  // namespace

void diagnose(const std::string& config_path, DiagnosisDone done) {
    g_autoptr(GError) error = nullptr;
    const auto flags =
        GSubprocessFlags(G_SUBPROCESS_FLAGS_STDOUT_PIPE | G_SUBPROCESS_FLAGS_STDERR_SILENCE);
    g_autoptr(GSubprocess) doctor = g_subprocess_new(
        flags, &error, "castport", "doctor", "--json", "--config", config_path.c_str(), "module",
        "radio", "rfkill", "supplicant", "dhcp", nullptr);
    if (doctor == nullptr)
        return done(fail(std::string("cannot run `castport doctor`: ") + error->message));
    g_subprocess_communicate_utf8_async(doctor, nullptr, nullptr, on_doctor_finished,
                                        new DiagnosisDone(std::move(done)));
}

}  // namespace castport::daemon

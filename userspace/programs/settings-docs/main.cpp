// SPDX-License-Identifier: MIT
// Keeps the documents that list settings in step with lib/settings/table.h. It is not installed.
#include <fmt/format.h>

#include <array>
#include <fstream>

#include "userspace/lib/base/text_file.h"
#include "userspace/programs/settings-docs/formats.h"

namespace castport::settings_docs {
namespace {

constexpr size_t kMaxDocumentBytes = 1 << 20;
// The generated text lies between the two comment lines that contain these words.
constexpr std::string_view kBegin = "Generated from lib/settings/table.h";
constexpr std::string_view kEnd = "End of the generated text";

struct Document {
    const char* path;
    std::string (*generate)();
};

constexpr auto kDocuments = std::to_array<Document>({
    {"docs/configuration.md", markdown_tables},
    {"man/castport.1", man_flags},
    {"man/castport.toml.5", man_keys},
    {"userspace/programs/castportd/data/castport.toml", sample_file},
});

// Without `write`, fails if the file is out of date.
Result<> update(const std::string& path, const std::string& generated, bool write) {
    const auto text = read_text_file(path, kMaxDocumentBytes);
    if (!text)
        return fail(text.error());
    const size_t begin = text->find('\n', text->find(kBegin));
    const size_t end = text->find(kEnd, begin);
    if (end == std::string::npos)
        return fail(fmt::format("{} needs a line with '{}' and a later line with '{}'", path,
                                kBegin, kEnd));
    const std::string updated =
        text->substr(0, begin + 1) + generated + text->substr(text->rfind('\n', end) + 1);
    if (updated == *text)
        return {};
    if (!write)
        return fail(path + " is out of date; run `meson compile -C build update-settings-docs`");
    if (!(std::ofstream(path) << updated << std::flush))
        return fail_errno("cannot write " + path);
    fmt::print("Rewrote {}\n", path);
    return {};
}

int run(std::string_view action, const std::string& top) {
    int status = EXIT_SUCCESS;
    for (const Document& document : kDocuments) {
        const auto done =
            update(top + "/" + document.path, document.generate(), action == "--write");
        if (!done) {
            fmt::print(stderr, "settings-docs: {}\n", done.error().message);
            status = EXIT_FAILURE;
        }
    }
    return status;
}

}  // namespace
}  // namespace castport::settings_docs

int main(int argc, char** argv) {
    const std::string_view action = argc == 3 ? argv[1] : "";
    if (action != "--check" && action != "--write") {
        std::fputs("Usage: settings-docs --check|--write SOURCE-FOLDER\n", stderr);
        return 2;
    }
    try {
        return castport::settings_docs::run(action, argv[2]);
    } catch (const std::exception& error) {
        std::fprintf(stderr, "settings-docs: %s\n", error.what());
        return EXIT_FAILURE;
    }
}

// SPDX-License-Identifier: MIT
// libFuzzer's entry points. CASTPORT_FUZZ names the target, and CASTPORT_CORPUS gets its seeds.
#include <cstdint>
#include <cstdio>

#include "tests/fuzz/targets.h"
#include "userspace/lib/base/fd.h"

namespace {

bool (*chosen)(std::string_view);

}  // namespace

extern "C" int LLVMFuzzerInitialize(int* /*argc*/, char*** /*argv*/) {
    using namespace castport;
    const char* name = std::getenv("CASTPORT_FUZZ");
    const char* corpus = std::getenv("CASTPORT_CORPUS");
    for (const fuzz::Target& target : fuzz::all_targets()) {
        if (name == nullptr)
            std::puts(target.name);
        if (name == nullptr || std::string_view(name) != target.name)
            continue;
        chosen = target.run;
        for (size_t i = 0; corpus != nullptr && i < target.seeds.size(); ++i) {
            const Fd file = create_file(corpus + ("/seed-" + std::to_string(i))).value();
            fuzz::require(write_all(file.get(), target.seeds[i]).has_value());
        }
    }
    if (chosen == nullptr)
        std::exit(name == nullptr ? EXIT_SUCCESS : EXIT_FAILURE);
    return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
    chosen({reinterpret_cast<const char*>(data), size});
    return 0;
}

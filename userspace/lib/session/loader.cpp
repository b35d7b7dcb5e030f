// SPDX-License-Identifier: MIT
#include "userspace/lib/session/loader.h"

#include <dlfcn.h>
#include <fmt/format.h>
#include <unistd.h>

#include <cstdlib>
#include <cstring>

namespace castport {
namespace {

std::string file_named(std::string_view name) {
    const char* folder = secure_getenv("CASTPORT_DRIVER_DIR");
    return fmt::format("{}/castport-{}.so", folder != nullptr ? folder : CASTPORT_DRIVER_DIR, name);
}

}  // namespace

Result<std::string> find_driver(const std::string& choice, const castport_info& device) {
    if (choice.find('/') != std::string::npos)
        return choice;
    // Without a slash, dlopen() would search the system's libraries.
    if (choice.ends_with(".so"))
        return "./" + choice;
    if (!choice.empty())
        return file_named(choice);

    const std::string_view name(device.driver_name,
                                strnlen(device.driver_name, sizeof device.driver_name));
    if (name.find('/') != std::string_view::npos)
        return fail(fmt::format("the device asks for the driver '{}', which is a path; give it a "
                                "plain name in the device tree or the module's parameters",
                                name),
                    EINVAL);
    return file_named(name.empty() ? "default" : name);
}

Result<castport_driver> load_driver(const std::string& path) {
    if (access(path.c_str(), R_OK) < 0) {
        const int cause = errno;
        return fail(fmt::format("cannot load the driver {}: {}; install it or choose another", path,
                                std::generic_category().message(cause)),
                    cause);
    }
    void* library = dlopen(path.c_str(), RTLD_NOW | RTLD_LOCAL);
    if (library == nullptr)
        return fail(fmt::format("cannot load the driver: {}; it must be a shared object built for "
                                "this system",
                                dlerror()),
                    ENOEXEC);

    const auto query = reinterpret_cast<decltype(&castport_query_driver)>(
        dlsym(library, CASTPORT_DRIVER_QUERY_SYMBOL));
    if (query == nullptr)
        return fail(
            fmt::format("{} is not a Castport driver: it does not export {}; choose another", path,
                        CASTPORT_DRIVER_QUERY_SYMBOL),
            ENOEXEC);

    castport_driver driver{};
    const int result = query(CASTPORT_DRIVER_VERSION, sizeof driver, &driver);
    if (result == -EPROTONOSUPPORT)
        return fail(fmt::format("the driver {} lacks version {} of the driver interface; get one "
                                "built for Castport {}",
                                path, CASTPORT_DRIVER_VERSION, CASTPORT_VERSION),
                    EPROTONOSUPPORT);
    if (result != 0)
        return fail(fmt::format("the driver {} refused to load: {}; choose another", path,
                                std::generic_category().message(-result)));
    if (driver.size < sizeof driver)
        driver.change_setting = nullptr;
    if (driver.size < offsetof(castport_driver, change_setting) || driver.create == nullptr ||
        driver.destroy == nullptr || driver.start == nullptr || driver.stop == nullptr ||
        driver.handle_message == nullptr)
        return fail(fmt::format("the driver {} gave an incomplete table of functions; report this "
                                "to its author",
                                path),
                    ENOEXEC);
    return driver;
}

Result<DriverCheckFunction> load_driver_check(const std::string& path) {
    if (const auto driver = load_driver(path); !driver)
        return fail(driver.error());
    void* library = dlopen(path.c_str(), RTLD_NOW | RTLD_NOLOAD);
    return reinterpret_cast<DriverCheckFunction>(dlsym(library, CASTPORT_DRIVER_CHECK_SYMBOL));
}

}  // namespace castport

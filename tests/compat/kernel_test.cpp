// SPDX-License-Identifier: MIT
// The module, with this program as the compositor.
#include <glob.h>
#include <sys/stat.h>

#include <algorithm>
#include <fstream>
#include <span>

#include "tests/compat/driver_session.h"
#include "tests/kernel/selftests/kms.h"

namespace castport::test {
namespace {

const std::string kTracing = "/sys/kernel/tracing/";

Arguments matching(const std::string& pattern) {
    glob_t found{};
    glob(pattern.c_str(), 0, nullptr, &found);
    Arguments paths(found.gl_pathv, found.gl_pathv + found.gl_pathc);
    globfree(&found);
    return paths;
}

std::string last_part(const std::string& path) {
    return path.substr(path.rfind('/') + 1);
}

class Compositor {
public:
    Compositor() { EXPECT_EQ(kms_open(&card_), 0); }
    Compositor(const Compositor&) = delete;
    ~Compositor() {
        for (kms_buffer& buffer : buffers_)
            kms_destroy_buffer(&card_, &buffer);
        kms_close(&card_);
    }

    // Turns on the monitor that `reader` plugs in, changes its mode and turns it off.
    void drive(Program& reader) {
        await(reader, "plugged in");
        ASSERT_TRUE(kms_connected(&card_));
        show(640, 480);
        await(reader, "sent");
        EXPECT_TRUE(contains(reader.out(), "frame 640x480, with #123456 at 120,50"));
        EXPECT_STREQ(property("technology").text, "Miracast");
        EXPECT_STREQ(property("monitor type").text, "HDMI");
        EXPECT_EQ(property("vsync divider").value, 1U);

        show(800, 600);
        await(reader, "mode 800x600@30");
        EXPECT_EQ(property("vsync divider").value, 2U);
        ASSERT_EQ(kms_power_off(&card_), 0);
        await(reader, "power 0");
    }

    bool connected() const { return kms_connected(&card_); }

    Facts describe() const {
        Facts facts;
        add_properties(facts, "connector", card_.connector, DRM_MODE_OBJECT_CONNECTOR);
        add_properties(facts, "plane", card_.plane, DRM_MODE_OBJECT_PLANE);
        drmModePlane* plane = drmModeGetPlane(card_.fd, card_.plane);
        for (const uint32_t& format : std::span(plane->formats, plane->count_formats))
            facts.insert("plane format " + std::string(reinterpret_cast<const char*>(&format), 4));
        drmModeFreePlane(plane);
        drmModeConnector* connector = drmModeGetConnectorCurrent(card_.fd, card_.connector);
        facts.insert(std::string("connector type ") +
                     drmModeGetConnectorTypeName(connector->connector_type));
        drmModeFreeConnector(connector);
        return facts;
    }

private:
    void show(int width, int height) {
        drmModeModeInfo mode{};
        kms_buffer buffer{};
        ASSERT_EQ(kms_find_mode(&card_, width, height, 0, &mode), 0);
        ASSERT_EQ(kms_create_dumb(&card_, width, height, &buffer), 0);
        buffers_.push_back(buffer);
        kms_row(&buffer, 50)[120] = 0x123456;
        const kms_update update{.buffer = &buffer, .mode = &mode};
        ASSERT_EQ(kms_commit(&card_, &update), 0);
    }

    kms_property property(const char* name) const {
        kms_property found{};
        EXPECT_EQ(kms_get_property(&card_, card_.connector, name, &found), 0) << name;
        return found;
    }

    void add_properties(Facts& facts, const std::string& object, uint32_t id, uint32_t type) const {
        drmModeObjectProperties* all = drmModeObjectGetProperties(card_.fd, id, type);
        for (const uint32_t each : std::span(all->props, all->count_props)) {
            drmModePropertyRes* property = drmModeGetProperty(card_.fd, each);
            const std::string name = object + " '" + property->name + "'";
            facts.insert(name + " has flags " + std::to_string(property->flags));
            for (const auto& choice : std::span(property->enums, property->count_enums))
                facts.insert(name + " " + std::to_string(static_cast<int64_t>(choice.value)) +
                             " is '" + choice.name + "'");
            drmModeFreeProperty(property);
        }
        drmModeFreeObjectProperties(all);
    }

    kms card_{};
    std::vector<kms_buffer> buffers_;
};

void set_tracing(bool on) {
    EXPECT_TRUE(std::ofstream(kTracing + "events/castport/enable") << on << std::flush);
}

// The fields that perf and BPF programs read, and the lines of the trace without frame numbers.
Facts describe_tracepoints() {
    Facts facts;
    for (const std::string& event : matching(kTracing + "events/castport/castport_*")) {
        for (std::string line : lines_of(read_text(event + "/format"))) {
            std::ranges::replace(line, '\t', ' ');
            if (line.starts_with(" field:") && line.find(" common_") == std::string::npos)
                facts.insert(last_part(event) + line);
        }
    }
    for (std::string line : lines_of(read_text(kTracing + "trace"))) {
        if (const size_t frame = line.find("frame="); frame != std::string::npos)
            line.replace(frame, line.find(' ', frame) - frame, "frame=N");
        facts.insert(line.substr(line.find(": castport_") + 2));
    }
    return facts;
}

TEST_P(Release, ItsClientRunsASessionOnTheModuleWithTheSameTracepoints) {
    ASSERT_TRUE(std::ofstream(kTracing + "trace")) << "cannot empty the trace";
    set_tracing(true);
    Compositor compositor;
    Program client({built("client")});
    compositor.drive(client);
    client.send("goodbye");
    EXPECT_EQ(client.wait(), 0) << client.output();
    EXPECT_FALSE(compositor.connected());
    set_tracing(false);
    expect_kept("tracepoints.txt", describe_tracepoints());
}

TEST_P(Release, ItsDriverRunsASessionOnTheModule) {
    Compositor compositor;
    DriverSession session({"--driver", built_driver()});
    EXPECT_NO_THROW(compositor.drive(session.peer));
    session.finish();
    EXPECT_FALSE(compositor.connected());
}

TEST_P(Release, TheCardAndTheModuleKeepTheirPropertiesAndParameters) {
    Facts facts = Compositor().describe();
    for (const std::string& file : matching("/sys/module/castport/parameters/*")) {
        struct stat status {};
        ASSERT_EQ(stat(file.c_str(), &status), 0);
        facts.insert("parameter " + last_part(file) +
                     (status.st_mode & S_IWUSR ? " writable" : ""));
    }
    expect_kept("card.txt", facts);
}

}  // namespace
}  // namespace castport::test

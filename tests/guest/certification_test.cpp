// SPDX-License-Identifier: MIT
// Our equivalents of Microsoft's "Wireless Display Verify" tests. The tests here need the kernel's
// device, and the others are in tests/session.
#include <drm_fourcc.h>
#include <fcntl.h>

#include <array>

#include "tests/guest/panel.h"
#include "userspace/lib/base/text.h"
#include "wfd/edid.h"

namespace castport::test {
namespace {

void set(const std::string& path, std::string_view value) {
    const Fd file(open(path.c_str(), O_WRONLY | O_CLOEXEC));
    if (const auto written = write_all(file.get(), value); !written)
        throw std::runtime_error(path + ": " + written.error().message);
}

class Certification : public GuestTest {
protected:
    Arguments offering_also(const std::string& lines) const {
        Arguments arguments = offering();
        scratch_.write("m3", scratch_.read("m3") + lines);
        return arguments;
    }

    void expect_revoked() {
        EXPECT_EQ(cast().wait(), 1);
        EXPECT_NE(cast().err().find("suspend or an unbind"), std::string::npos) << cast().err();
        EXPECT_EQ(sink().wait(), 0) << sink().output();
    }

    void expect_a_new_session_works() {
        connect();
        EXPECT_TRUE(Card().connected());
        EXPECT_GE(sink().await_pictures(2), 2);
        disconnect();
    }

    // With pm_test=devices, the kernel suspends its devices and then resumes by itself.
    void suspend_and_resume(std::string_view state) {
        ASSERT_EQ(run({"modprobe", "castport_test_virtio"}).status, 0);
        connect();
        set("/sys/module/suspend/parameters/pm_test_delay", "0");
        set("/sys/power/pm_test", "devices");
        set("/sys/power/state", state);
        set("/sys/power/pm_test", "none");
        EXPECT_EQ(run({"modprobe", "-r", "castport_test_virtio"}).status, 0);
        expect_revoked();
        expect_a_new_session_works();
    }
};

TEST_F(Certification, Edid_ConnectorType_MonitorArrivalDeparture) {
    const Card card;
    for (const auto& [number, type] :
         {std::pair{"04", "DVI"}, {"05", "HDMI"}, {"07", "Miracast"}}) {
        const std::vector<uint8_t> edid =
            wfd::build_edid(type, std::vector<wfd::Mode>{{640, 360, 30}});
        connect({}, offering_also(std::string("wfd_connector_type: ") + number +
                                  "\nwfd_display_edid: 0002 " + to_hex(edid) + "\n"));
        ASSERT_TRUE(card.take_hotplug());
        EXPECT_TRUE(card.connected());
        EXPECT_EQ(card.edid(), edid);
        EXPECT_EQ(card.property("monitor type"), type);
        disconnect();
        ASSERT_TRUE(card.take_hotplug());
        EXPECT_FALSE(card.connected());
    }
}

TEST_F(Certification, TARGET9_MonitorDisconnect) {
    const Card card;
    connect();
    sink().send("unplug");
    await(cast(), "Monitor unplugged");
    EXPECT_FALSE(card.connected());
    EXPECT_EQ(cast().wait(), 0) << cast().output();
    EXPECT_EQ(sink().wait(), 0) << sink().output();
}

TEST_F(Certification, MESSAGE4_MonitorOff) {
    Card card;
    connect({}, offering_also("wfd_standby_resume_capability: supported\n"));
    const kms_buffer& buffer = card.dumb_buffer();
    card.show(buffer);
    ASSERT_EQ(kms_power_off(card.get()), 0);
    await(sink(), "standby");
    EXPECT_TRUE(card.connected());
    card.show(buffer);
    await(sink(), "playing");
    await(sink(), "idr");
    disconnect();
}

TEST_F(Certification, MODE6_ModeChange) {
    Card card;
    connect({}, offering("1 0 40"));
    card.show(card.dumb_buffer());
    drmModeModeInfo mode{};
    ASSERT_EQ(kms_find_mode(card.get(), kWidth, kHeight, 30, &mode), 0);
    kms_buffer buffer{};
    ASSERT_EQ(kms_create_dumb(card.get(), kWidth, kHeight, &buffer), 0);
    card.commit({.buffer = &buffer, .mode = &mode});
    await(sink(), "format: 640x360@30");
    await(sink(), "idr");
    EXPECT_EQ(card.preferred_mode().vdisplay, kHeight);
    disconnect();
    kms_destroy_buffer(card.get(), &buffer);
}

TEST_F(Certification, SESSION12_Sleep) {
    suspend_and_resume("freeze");
}

TEST_F(Certification, SESSION12_Hibernate) {
    suspend_and_resume("disk");
}

TEST_F(Certification, SESSION12_PnpStop) {
    connect();
    set("/sys/bus/platform/drivers/castport/unbind", "castport");
    expect_revoked();
    set("/sys/bus/platform/drivers/castport/bind", "castport");
    expect_a_new_session_works();
}

TEST_F(Certification, Topology) {
    Panel panel;
    Card card;
    draw_pattern(panel.buffer, 3);
    connect();

    // Extended, and then the wireless display alone.
    const kms_buffer& own = card.dumb_buffer();
    draw_pattern(own);
    EXPECT_TRUE(panel.set(true));
    card.show(own);
    EXPECT_TRUE(panel.set(false));
    await_on_wire(image_of(own));

    // Cloned, and then the panel alone.
    EXPECT_TRUE(panel.set(true));
    const kms_buffer shared = panel.export_to(card, kHeight);
    card.show(shared);
    await_on_wire(image_of(shared));
    EXPECT_EQ(kms_power_off(card.get()), 0);
    EXPECT_TRUE(card.connected());
    disconnect();
}

}  // namespace
}  // namespace castport::test

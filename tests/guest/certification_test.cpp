// SPDX-License-Identifier: MIT
// Our equivalents of Microsoft's "Wireless Display Verify" tests. The tests here need the kernel's
// device, and the others are in tests/session.
#include <drm_fourcc.h>
#include <fcntl.h>

#include <array>

#include "tests/guest/fixture.h"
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

// Stands for a laptop's built-in display. virtio_gpu stays loaded, because it warns if it is
// unloaded before QEMU confirms that its buffers are freed. The test that uses this class must
// therefore run last in the guest.
class Panel {
public:
    Panel() {
        if (run({"modprobe", "virtio_gpu"}).status != 0)
            throw std::runtime_error("cannot load virtio_gpu");
        fd_.reset(kms_open_driver("virtio_gpu"));
        drmModeRes* resources = drmModeGetResources(fd_.get());
        if (resources == nullptr)
            throw std::runtime_error("there is no virtio card");
        card_ = {
            .fd = fd_.get(), .connector = resources->connectors[0], .crtc = resources->crtcs[0]};
        drmModeFreeResources(resources);
        if (kms_find_mode(&card_, 640, 480, 0, &mode_) != 0 ||
            kms_create_dumb(&card_, 640, 480, &buffer) != 0)
            throw std::runtime_error("the virtio card has no 640x480");
    }
    ~Panel() { kms_destroy_buffer(&card_, &buffer); }

    bool set(bool on) {
        return drmModeSetCrtc(card_.fd, card_.crtc, on ? buffer.fb : 0, 0, 0,
                              on ? &card_.connector : nullptr, on ? 1 : 0,
                              on ? &mode_ : nullptr) == 0;
    }

    // Imports the top `height` rows of the panel's buffer as a framebuffer of the other card.
    kms_buffer export_to(const Card& other, uint32_t height) const {
        kms_buffer imported = buffer;
        imported.height = height;
        int exported = -1;
        drmPrimeHandleToFD(card_.fd, buffer.handle, DRM_CLOEXEC, &exported);
        const Fd dma_buf(exported);
        EXPECT_EQ(drmPrimeFDToHandle(other.get()->fd, exported, &imported.handle), 0);
        const std::array<uint32_t, 4> handles{imported.handle};
        const std::array<uint32_t, 4> strides{imported.stride};
        const std::array<uint32_t, 4> offsets{};
        EXPECT_EQ(drmModeAddFB2(other.get()->fd, imported.width, height, DRM_FORMAT_XRGB8888,
                                handles.data(), strides.data(), offsets.data(), &imported.fb, 0),
                  0);
        return imported;
    }

    kms_buffer buffer{};

private:
    Fd fd_;
    kms card_{};
    drmModeModeInfo mode_{};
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

// SPDX-License-Identifier: MIT
// What the driver asks of V4L2's and NVIDIA's encoders. No device is involved: OpenH264 stands in,
// under each element's name and with the properties that GStreamer's source gives that element.
#include <gst/gst.h>
#include <gtest/gtest.h>

#include <cstring>
#include <mutex>

#include "tests/session/rig.h"
#include "tests/support/media.h"
#include "tests/support/text.h"
#include "userspace/driver/media/choice.h"

namespace castport::test {
namespace {

using Properties = std::map<std::string, std::string>;

// Registers an element for the lifetime of this object. Only one such object may exist at a time.
class StandIn {
public:
    // `bitrate` is a number, and the other properties take any text.
    StandIn(const char* name, std::vector<std::string> properties)
        : name_(name), properties_(std::move(properties)) {
        static int types = 0;
        gst_init(nullptr, nullptr);
        current_ = this;
        const GType type = g_type_register_static_simple(
            GST_TYPE_BIN, ("StandIn" + std::to_string(++types)).c_str(), sizeof(GstBinClass),
            init_class, sizeof(GstBin), init_instance, GTypeFlags{});
        gst_element_register(nullptr, name, GST_RANK_NONE, type);
    }
    StandIn(const StandIn&) = delete;
    StandIn& operator=(const StandIn&) = delete;
    ~StandIn() {
        g_autoptr(GstPluginFeature) feature =
            gst_registry_lookup_feature(gst_registry_get(), name_);
        gst_registry_remove_feature(gst_registry_get(), feature);
    }

    // The last value of each property that has been set.
    Properties values() {
        const std::scoped_lock lock(lock_);
        return values_;
    }

private:
    static void init_class(gpointer klass, gpointer /*data*/) {
        G_OBJECT_CLASS(klass)->set_property = [](GObject*, guint, const GValue* value,
                                                 GParamSpec* spec) {
            const std::scoped_lock lock(current_->lock_);
            current_->values_[spec->name] = G_VALUE_HOLDS_UINT(value)
                                                ? std::to_string(g_value_get_uint(value))
                                                : g_value_get_string(value);
        };
        guint id = 0;
        for (const std::string& name : current_->properties_) {
            g_object_class_install_property(
                G_OBJECT_CLASS(klass), ++id,
                name == "bitrate"
                    ? g_param_spec_uint("bitrate", "", "", 0, G_MAXUINT, 0, G_PARAM_WRITABLE)
                    : g_param_spec_string(name.c_str(), "", "", "", G_PARAM_WRITABLE));
        }
        gst_element_class_set_static_metadata(GST_ELEMENT_CLASS(klass), "Stand-in", "Codec/Encoder",
                                              "Stands in for a hardware encoder", "Castport");
    }

    static void init_instance(GTypeInstance* instance, gpointer /*klass*/) {
        GstElement* inner = gst_parse_bin_from_description(
            "videoconvert ! openh264enc gop-size=100000 scene-change-detection=false", TRUE,
            nullptr);
        gst_bin_add(GST_BIN(instance), inner);
        for (const char* side : {"sink", "src"}) {
            g_autoptr(GstPad) pad = gst_element_get_static_pad(inner, side);
            gst_element_add_pad(GST_ELEMENT(instance), gst_ghost_pad_new(side, pad));
        }
    }

    static inline StandIn* current_ = nullptr;
    const char* name_;
    std::vector<std::string> properties_;
    std::mutex lock_;  // guards `values_`
    Properties values_;
};

class V4l2 : public testing::Test {
protected:
    static constexpr wfd::Mode kFullHd30{1920, 1080, 30};
    static constexpr wfd::Mode kFullHd60{1920, 1080, 60};

    // The mode that a session agrees on with a sink that has 1080p60, 1080p30 and 720p60.
    static std::string agreed_format(Rig::Options options) {
        options.offer.modes = {kFullHd60, kFullHd30, {1280, 720, 60}};
        options.settings["encoder"] = "v4l2";
        return Rig(options).await_detail("format");
    }

    StandIn element_{"v4l2h264enc", {"extra-controls"}};
};

TEST_F(V4l2, StartsAt1080p30UnlessTheUserAsksForMore) {
    EXPECT_TRUE(contains(agreed_format({}), "1920x1080@30"));
    EXPECT_TRUE(contains(agreed_format({.settings = {{"mode", "1920x1080@60"}}}), "1920x1080@60"));
}

TEST_F(V4l2, IsNeverGivenALevelTooLowForTheMode) {
    const driver::Encoder encoder = driver::Encoders::find("v4l2").value().usable.front();
    const auto level = [&](const wfd::Mode& mode, wfd::Level of_sink) {
        const std::string chain = encoder.chain({{.mode = mode, .level = of_sink}, 8000, 60});
        const size_t start = chain.find("level=(string)") + std::strlen("level=(string)");
        return chain.substr(start, chain.find(' ', start) - start);
    };
    EXPECT_EQ(level(kFullHd30, wfd::Level::L3_1), "4");
    EXPECT_EQ(level(kFullHd60, wfd::Level::L4_1), "4.2");
    EXPECT_EQ(level({1280, 720, 30}, wfd::Level::L3_1), "3.1");
}

// Runs a session in which the sink requests an IDR picture, and returns the properties that were
// set on the element.
Properties cast_with_nvenc(const char* name, std::vector<std::string> properties) {
    properties.insert(properties.end(),
                      {"preset", "bitrate", "gop-size", "cabac", "repeat-sequence-header"});
    StandIn element(name, std::move(properties));
    Rig rig({.settings = {{"encoder", "nvenc"}, {"bitrate", "2048"}}});
    EXPECT_EQ(rig.await_detail("encoder"), "nvenc");
    rig.sink->await_pictures(3);
    rig.sink->send("idr");
    await(*rig.sink, "idr");
    rig.sink->await_pictures(10);
    rig.finish();
    EXPECT_GE(rig.trace().of("DRIVER_DEFINED_1").size(), 2U);
    EXPECT_EQ(decode_complaints(rig.sink->recording()), "");
    Properties values = element.values();
    EXPECT_EQ(values["bitrate"], "2000");
    EXPECT_EQ(values["cabac"], "false");
    EXPECT_EQ(values["repeat-sequence-header"], "true");
    return values;
}

TEST(Nvenc, GetsNoDelayAndNoCabacInTheNamesOfGStreamer122) {
    Properties values = cast_with_nvenc("nvcudah264enc", {"rate-control", "zero-reorder-delay"});
    EXPECT_EQ(values["preset"], "low-latency-hq");
    EXPECT_EQ(values["rate-control"], "cbr");
    EXPECT_EQ(values["zero-reorder-delay"], "true");
}

TEST(Nvenc, GetsNoDelayAndNoCabacInTheNamesOfGStreamer126) {
    Properties values = cast_with_nvenc("nvh264enc", {"tune", "rc-mode", "zerolatency"});
    EXPECT_EQ(values["tune"], "ultra-low-latency");
    EXPECT_EQ(values["rc-mode"], "cbr");
    EXPECT_EQ(values["zerolatency"], "true");
}

TEST(Nvenc, IsUsedOnlyByName) {
    const StandIn element("nvh264enc", {});
    const auto automatic = driver::MediaChoice::make("auto", "silence").value();
    for (const driver::Encoder& encoder : automatic.encoders.usable)
        EXPECT_NE(encoder.name, "nvenc");
    EXPECT_TRUE(driver::MediaChoice::make("nvenc", "silence"));
}

TEST(Nvenc, WithoutAGpuSaysWhatItNeeds) {
    const auto choice = driver::MediaChoice::make("nvenc", "silence");
    if (choice)
        GTEST_SKIP() << "this machine has an NVIDIA encoder";
    EXPECT_TRUE(contains(choice.error().message, "libnvidia-encode")) << choice.error().message;
}

}  // namespace
}  // namespace castport::test

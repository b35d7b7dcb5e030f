// SPDX-License-Identifier: MIT
// The elements, as GStreamer loads them. Caps and ranges may widen.
#include <gst/gst.h>

#include "tests/compat/json_facts.h"

namespace castport::test {
namespace {

void expect_pad(GstElement* element, const std::string& name, const std::string& caps) {
    SCOPED_TRACE("pad " + name);
    g_autoptr(GstPad) pad = gst_element_get_static_pad(element, name.c_str());
    ASSERT_NE(pad, nullptr);
    g_autoptr(GstCaps) released = gst_caps_from_string(caps.c_str());
    g_autoptr(GstCaps) today = gst_pad_get_pad_template_caps(pad);
    g_autofree char* described = gst_caps_to_string(today);
    EXPECT_TRUE(gst_caps_is_subset(released, today)) << described;
}

void expect_value(GstElement* element, const GParamSpec* spec, const std::string& text) {
    g_auto(GValue) wanted = G_VALUE_INIT;
    g_auto(GValue) value = G_VALUE_INIT;
    ASSERT_TRUE(gst_value_deserialize(g_value_init(&wanted, spec->value_type), text.c_str()));
    g_object_get_property(G_OBJECT(element), spec->name, &value);
    g_autofree char* described = gst_value_serialize(&value);
    EXPECT_EQ(gst_value_compare(&value, &wanted), GST_VALUE_EQUAL) << described << " for " << text;
}

void expect_property(GstElement* element, const std::string& name, const nlohmann::json& released) {
    SCOPED_TRACE("property " + name);
    const GParamSpec* spec =
        g_object_class_find_property(G_OBJECT_GET_CLASS(element), name.c_str());
    ASSERT_NE(spec, nullptr);
    ASSERT_EQ(g_type_name(spec->value_type), released.at("type").get<std::string>());
    const int flags = (released.contains("read-only") ? G_PARAM_READABLE : G_PARAM_READWRITE) |
                      (released.contains("while-playing") ? GST_PARAM_MUTABLE_PLAYING : 0);
    ASSERT_EQ(spec->flags & flags, flags);
    if (released.contains("default"))
        expect_value(element, spec, released["default"]);
    for (const std::string& value : released.value("takes", Arguments())) {
        gst_util_set_object_arg(G_OBJECT(element), name.c_str(), value.c_str());
        expect_value(element, spec, value);
    }
}

TEST_P(Release, ItsElementsKeepTheirPadsAndProperties) {
    gst_init(nullptr, nullptr);
    const auto elements = nlohmann::json::parse(text("elements.json"));
    for (const auto& released : elements.items()) {
        SCOPED_TRACE(released.key());
        g_autoptr(GstElement) element = gst_element_factory_make(released.key().c_str(), nullptr);
        ASSERT_NE(element, nullptr);
        for (const auto& pad : released.value().at("pads").items())
            expect_pad(element, pad.key(), pad.value());
        for (const auto& property : released.value().at("properties").items())
            expect_property(element, property.key(), property.value());
    }
}

}  // namespace
}  // namespace castport::test

// SPDX-License-Identifier: MIT
// The elements' shared base, tested through a minimal element.
#include <gst/base/gstbasetransform.h>
#include <gtest/gtest.h>

#include <stdexcept>

#include "gst-plugins/base/element.h"
#include "tests/elements/harness.h"

namespace castport::test {
namespace {

class Throwing final : public Element<Throwing, GstBaseTransform, GstBaseTransformClass> {
public:
    static inline int instances = 0;

    static ElementInfo info() {
        return {.name = "throwing",
                .type_name = "CastportThrowing",
                .parent_type = GST_TYPE_BASE_TRANSFORM,
                .long_name = "Throwing filter",
                .classification = "Filter",
                .description = "Throws an exception for every buffer",
                .pads = {{"sink", GST_PAD_SINK, "ANY"}, {"src", GST_PAD_SRC, "ANY"}}};
    }

    static std::vector<PropertyInfo> properties() {
        return {property<&Throwing::cause_>(g_param_spec_string(
                    "cause", "Cause", "The exception's text", "no luck", G_PARAM_READWRITE)),
                property<&Throwing::note_>(
                    g_param_spec_string("note", "Note", "Any text", "something", G_PARAM_READWRITE),
                    NullString::MeansEmpty)};
    }

    static void override_methods(GstBaseTransformClass* klass) {
        klass->transform_ip = callback<&Throwing::transform_ip>;
    }

    explicit Throwing(GstBaseTransform* parent) : Element(parent) { ++instances; }
    ~Throwing() { --instances; }

private:
    GstFlowReturn transform_ip(GstBuffer* /*buffer*/) { throw std::runtime_error(cause_.get()); }

    Property<std::string> cause_;
    Property<std::string> note_;
};

class ElementBase : public testing::Test {
protected:
    void SetUp() override { ASSERT_TRUE(Throwing::register_in(nullptr)); }

    static std::string text_of(GstElement* element, const char* property) {
        g_autofree gchar* text = nullptr;
        g_object_get(element, property, &text, nullptr);
        return text;
    }
};

TEST_F(ElementBase, AnExceptionBecomesAnErrorOnTheBus) {
    EXPECT_EQ(Harness("throwing cause=overflow", "text/plain").error_from(make_buffer("data")),
              "Internal error: overflow. Please report this as a bug.");
}

TEST_F(ElementBase, TheCppObjectLivesAsLongAsTheElement) {
    GstElement* element = gst_element_factory_make("throwing", nullptr);
    EXPECT_EQ(Throwing::instances, 1);
    gst_object_unref(element);
    EXPECT_EQ(Throwing::instances, 0);
}

TEST_F(ElementBase, AStringPropertyStartsAtItsDefaultAndTreatsNullAsDeclared) {
    g_autoptr(GstElement) element = gst_element_factory_make("throwing", nullptr);
    EXPECT_EQ(text_of(element, "note"), "something");
    g_object_set(element, "cause", "other", nullptr);
    EXPECT_EQ(text_of(element, "cause"), "other");
    g_object_set(element, "cause", nullptr, "note", nullptr, nullptr);
    EXPECT_EQ(text_of(element, "cause"), "no luck");
    EXPECT_EQ(text_of(element, "note"), "");
}

}  // namespace
}  // namespace castport::test

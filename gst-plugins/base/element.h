// SPDX-License-Identifier: MIT
// The GObject code that every element needs, so that an element can be an ordinary C++ class.
// gst-plugins/wfd/rtppay.cpp is the shortest example.
#pragma once

#include <gst/gst.h>

#include <exception>
#include <type_traits>
#include <vector>

#include "gst-plugins/base/property.h"

namespace castport {

// The template of a pad that always exists.
struct PadInfo {
    const char* name;
    GstPadDirection direction;
    const char* caps;
};

struct ElementInfo {
    const char* name;       // of the factory and of the debug category
    const char* type_name;  // of the GObject type
    GType parent_type;
    const char* long_name;
    const char* classification;
    const char* description;
    std::vector<PadInfo> pads;
};

// The parts of Element that are the same for every element.
namespace element_detail {

void describe_class(GstElementClass* klass, const ElementInfo& info);
void log_caps_changes(GstElement* element, GstDebugCategory* category);
void log_property(GstDebugCategory* category, GObject* object, const GParamSpec* spec,
                  const GValue* value);
bool is_null_string(const GValue* value);
// Posts the exception that is being handled as an error on the element's bus.
void post_current_exception(GstElement* element, GstDebugCategory* category);

}  // namespace element_detail

// The base of an element `Self`, whose GStreamer base class has the structures `Parent` and
// `ParentClass`. `Self` provides:
//
//   static ElementInfo info();
//   static void override_methods(ParentClass* klass);   assigns callback<&Self::method>
//   static std::vector<PropertyInfo> properties();      if it has any
//   explicit Self(Parent* parent);                      or `using Element::Element;`
//
// Each GObject instance owns one `Self`, whose properties start at their defaults. Changes of
// state, caps and properties are logged at the DEBUG level, in a category with the element's name.
template <typename Self, typename Parent, typename ParentClass>
class Element {
public:
    // The protected destructor already prevents an Element that is not the base of an element.
    // NOLINTNEXTLINE(bugprone-crtp-constructor-accessibility)
    explicit Element(Parent* parent) : parent_(parent) {}
    Element(const Element&) = delete;
    Element& operator=(const Element&) = delete;

    // Call this from the plugin's init function. `plugin` is null for an application's own element.
    static gboolean register_in(GstPlugin* plugin) noexcept {
        static const GType type = register_type();
        return gst_element_register(plugin, Self::info().name, GST_RANK_NONE, type);
    }

protected:
    struct PropertyInfo {
        GParamSpec* spec;
        NullString null_string;
        void (*set)(Self&, const GValue*);
        void (*get)(const Self&, GValue*);
    };

    ~Element() = default;

    static std::vector<PropertyInfo> properties() { return {}; }

    // A row of the table of properties. `member` points to the Property that holds the value.
    template <auto member>
    static PropertyInfo property(GParamSpec* spec,
                                 NullString null_string = NullString::MeansDefault) {
        return {spec, null_string,
                [](Self& self, const GValue* value) { (self.*member).set_from(value); },
                [](const Self& self, GValue* value) { (self.*member).copy_to(value); }};
    }

    // A C virtual method that calls `method` with every argument but the object. If `method`
    // throws, the element posts an error and the call fails with GST_FLOW_ERROR, FALSE or null.
    template <auto method, typename Return, typename Object, typename... Args>
    static Return callback(Object* object, Args... args) noexcept {
        try {
            return (self_of(object).*method)(args...);
        } catch (...) {
            element_detail::post_current_exception(GST_ELEMENT_CAST(object), GST_CAT_DEFAULT);
            if constexpr (std::is_same_v<Return, GstFlowReturn>)
                return GST_FLOW_ERROR;
            else
                return Return();
        }
    }

    // The same for a pad's chain, event or query function. `method` takes the pad first.
    template <auto method, typename Return, typename Data>
    static Return pad_callback(GstPad* pad, GstObject* object, Data* data) noexcept {
        return callback<method, Return>(object, pad, data);
    }

    Parent* parent() const { return parent_; }
    GstElement* element() const { return GST_ELEMENT_CAST(parent_); }
    // For calls to the base class's version of a method.
    static ParentClass* parent_class() { return parent_class_; }

    // GStreamer's logging macros use this name. Inside an element's methods it hides the global
    // default category, so GST_DEBUG_OBJECT() and the others log in the element's own category.
    static inline GstDebugCategory* GST_CAT_DEFAULT = nullptr;

private:
    struct Instance {
        Parent parent;
        Self* self;
    };

    static Self& self_of(gpointer object) { return *static_cast<Instance*>(object)->self; }

    static const std::vector<PropertyInfo>& property_table() {
        static const std::vector<PropertyInfo> table = Self::properties();
        return table;
    }

    static GType register_type() {
        const ElementInfo info = Self::info();
        GST_DEBUG_CATEGORY_INIT(GST_CAT_DEFAULT, info.name, 0, info.long_name);
        const GTypeInfo type{.class_size = sizeof(ParentClass),
                             .class_init = init_class,
                             .instance_size = sizeof(Instance),
                             .instance_init = init_instance};
        return g_type_register_static(info.parent_type, info.type_name, &type, GTypeFlags{});
    }

    // The functions below cannot report a failure to GObject. They throw only when memory runs
    // out, and noexcept then ends the process, as GLib's own allocator does.
    static void init_class(gpointer klass, gpointer /*data*/) noexcept {
        parent_class_ = static_cast<ParentClass*>(g_type_class_peek_parent(klass));
        auto* object = static_cast<GObjectClass*>(klass);
        object->set_property = set_property;
        object->get_property = get_property;
        object->finalize = finalize;
        guint id = 0;
        for (const PropertyInfo& row : property_table())
            g_object_class_install_property(object, ++id, row.spec);

        auto* element = static_cast<GstElementClass*>(klass);
        element->state_changed = state_changed;
        element_detail::describe_class(element, Self::info());
        Self::override_methods(static_cast<ParentClass*>(klass));
    }

    static void init_instance(GTypeInstance* object, gpointer /*klass*/) noexcept {
        auto* instance = reinterpret_cast<Instance*>(object);
        // NOLINTNEXTLINE(bugprone-unhandled-exception-at-new): ending the process is intended.
        instance->self = new Self(&instance->parent);
        for (const PropertyInfo& row : property_table())
            row.set(*instance->self, g_param_spec_get_default_value(row.spec));
        element_detail::log_caps_changes(GST_ELEMENT_CAST(object), GST_CAT_DEFAULT);
    }

    static void finalize(GObject* object) noexcept {
        delete &self_of(object);
        G_OBJECT_CLASS(parent_class_)->finalize(object);
    }

    static void set_property(GObject* object, guint id, const GValue* value,
                             GParamSpec* spec) noexcept {
        const PropertyInfo& row = property_table()[id - 1];
        if (row.null_string == NullString::MeansDefault && element_detail::is_null_string(value))
            value = g_param_spec_get_default_value(spec);
        element_detail::log_property(GST_CAT_DEFAULT, object, spec, value);
        row.set(self_of(object), value);
    }

    static void get_property(GObject* object, guint id, GValue* value,
                             GParamSpec* /*spec*/) noexcept {
        property_table()[id - 1].get(self_of(object), value);
    }

    static void state_changed(GstElement* element, GstState from, GstState to,
                              GstState pending) noexcept {
        GST_DEBUG_OBJECT(element, "state changed from %s to %s", gst_element_state_get_name(from),
                         gst_element_state_get_name(to));
        if (const auto inherited = GST_ELEMENT_CLASS(parent_class_)->state_changed)
            inherited(element, from, to, pending);
    }

    static inline ParentClass* parent_class_ = nullptr;
    Parent* parent_;
};

}  // namespace castport

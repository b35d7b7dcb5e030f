// SPDX-License-Identifier: MIT
#pragma once

#include <gst/gst.h>

#include <mutex>
#include <string>
#include <type_traits>
#include <utility>

namespace castport {

// Flags for g_param_spec_*(), which say when an application may set the property.
constexpr auto kMutableInReady =
    static_cast<GParamFlags>(G_PARAM_READWRITE | GST_PARAM_MUTABLE_READY);
constexpr auto kMutableInPlaying =
    static_cast<GParamFlags>(G_PARAM_READWRITE | GST_PARAM_MUTABLE_PLAYING);

// What a string property becomes when an application sets it to NULL.
enum class NullString : uint8_t { MeansDefault, MeansEmpty };

// The value of a GObject property, as a member of an element. Any thread may read or write it.
template <typename T>
class Property {
public:
    T get() const {
        const std::scoped_lock lock(mutex_);
        return value_;
    }

    void set(T value) {
        const std::scoped_lock lock(mutex_);
        value_ = std::move(value);
    }

    void set_from(const GValue* value) {
        if constexpr (std::is_same_v<T, bool>) {
            set(g_value_get_boolean(value) != FALSE);
        } else if constexpr (std::is_same_v<T, guint>) {
            set(g_value_get_uint(value));
        } else if constexpr (std::is_same_v<T, guint64>) {
            set(g_value_get_uint64(value));
        } else if constexpr (std::is_same_v<T, std::string>) {
            const char* text = g_value_get_string(value);
            set(text != nullptr ? text : "");
        } else {
            set(static_cast<T>(g_value_get_pointer(value)));
        }
    }

    void copy_to(GValue* value) const {
        if constexpr (std::is_same_v<T, bool>)
            g_value_set_boolean(value, get());
        else if constexpr (std::is_same_v<T, guint>)
            g_value_set_uint(value, get());
        else if constexpr (std::is_same_v<T, guint64>)
            g_value_set_uint64(value, get());
        else if constexpr (std::is_same_v<T, std::string>)
            g_value_set_string(value, get().c_str());
        else
            g_value_set_pointer(value, get());
    }

private:
    mutable std::mutex mutex_;
    T value_{};
};

}  // namespace castport

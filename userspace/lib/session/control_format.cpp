// SPDX-License-Identifier: MIT
// A message is its index in the variant, and then its fields in the order that fields_of() gives.
#include "userspace/lib/session/control_format.h"

#include <cstring>
#include <tuple>
#include <type_traits>

namespace castport::control {
namespace {

auto fields_of(Identity& m) {
    return std::tie(m.user, m.group, m.groups);
}
auto fields_of(Setup& m) {
    return std::tie(m.identity, m.source, m.driver, m.settings, m.verbose, m.port, m.loop,
                    m.scanout);
}
auto fields_of(Start& m) {
    return std::tie(m.rtsp_socket, m.rates, m.sink_name, m.trace, m.transcript, m.settings);
}
auto fields_of(ChangeSetting& m) {
    return std::tie(m.name, m.value);
}
auto fields_of(DataRate& m) {
    return std::tie(m.rate);
}
auto fields_of(RadioAway& m) {
    return std::tie(m.duration_ms);
}
auto fields_of(PhaseEntered& m) {
    return std::tie(m.phase, m.session_flags);
}
auto fields_of(MonitorChanged& m) {
    return std::tie(m.connected, m.modes);
}
auto fields_of(SettingChanged& m) {
    return std::tie(m.error);
}
auto fields_of(InputArrived& m) {
    return std::tie(m.type, m.id, m.x, m.y, m.data);
}
auto fields_of(Detail& m) {
    return std::tie(m.name, m.value);
}
auto fields_of(StreamStatus& m) {
    return std::tie(m.sink_name, m.encoder, m.mode, m.playback, m.video_kbps, m.loss_percent,
                    m.latency_ms, m.blank, m.sound_device);
}
auto fields_of(ScanoutRequest& /*m*/) {
    return std::tie();
}
auto fields_of(ScanoutPlane& m) {
    return std::tie(m.plane, m.buffers[0], m.buffers[1], m.buffers[2]);
}
auto fields_of(ScanoutEnd& m) {
    return std::tie(m.mode);
}
auto fields_of(Outcome& m) {
    return std::tie(m.cause, m.status, m.message, m.link_lost);
}

template <typename T>
concept HasFields = requires(T& value) {
    fields_of(value);
};

// Numbers, enumerations, and structures of numbers that have no padding.
template <typename T>
concept Plain =
    !HasFields<T> && (std::has_unique_object_representations_v<T> || std::is_floating_point_v<T>);

class Encoder {
public:
    Packet take() { return std::move(packet_); }

    template <Plain T>
    void put(const T& value) {
        packet_.bytes.append(reinterpret_cast<const char*>(&value), sizeof value);
    }
    template <HasFields T>
    void put(T& value) {
        std::apply([&](auto&... field) { (put(field), ...); }, fields_of(value));
    }
    void put(const std::string& text) {
        put(static_cast<uint32_t>(text.size()));
        packet_.bytes += text;
    }
    void put(Fd& fd) {
        put(static_cast<bool>(fd));
        if (fd)
            packet_.fds.push_back(std::move(fd));
    }
    template <typename T>
    void put(std::optional<T>& value) {
        put(value.has_value());
        if (value)
            put(*value);
    }
    template <Plain T>
    void put(const std::vector<T>& values) {
        put(static_cast<uint32_t>(values.size()));
        for (const T& value : values)
            put(value);
    }
    void put(const std::map<std::string, std::string>& values) {
        put(static_cast<uint32_t>(values.size()));
        for (const auto& [name, value] : values) {
            put(name);
            put(value);
        }
    }

private:
    Packet packet_;
};

// After the first fault, every value reads as zero.
class Decoder {
public:
    explicit Decoder(Packet& packet) : bytes_(packet.bytes), fds_(packet.fds) {}

    bool consumed_exactly() const { return good_ && bytes_.empty() && fds_.empty(); }

    template <typename T>
    T next() {
        T value{};
        get(value);
        return value;
    }

    template <HasFields T>
    void get(T& value) {
        std::apply([&](auto&... field) { (get(field), ...); }, fields_of(value));
    }

private:
    std::string_view take(size_t size) {
        good_ = good_ && size <= bytes_.size();
        const std::string_view taken = bytes_.substr(0, good_ ? size : 0);
        bytes_.remove_prefix(taken.size());
        return taken;
    }
    template <typename Enum>
    void get_between(Enum& value, Enum first, Enum last) {
        value = static_cast<Enum>(next<uint8_t>());
        good_ = good_ && value >= first && value <= last;
    }

    template <Plain T>
    void get(T& value) {
        if (const std::string_view bytes = take(sizeof value); good_)
            std::memcpy(&value, bytes.data(), bytes.size());
    }
    void get(bool& value) { value = next<uint8_t>() != 0; }
    void get(Phase& value) { get_between(value, Phase::Creating, Phase::Finished); }
    void get(Playback& value) { get_between(value, Playback::Playing, Playback::Standby); }
    void get(Outcome::Cause& value) {
        get_between(value, Outcome::Cause::Stopped, Outcome::Cause::Status);
    }
    void get(std::string& text) { text = take(next<uint32_t>()); }
    void get(Fd& fd) {
        if (!next<bool>())
            return;
        good_ = !fds_.empty();
        if (good_) {
            fd = std::move(fds_.front());
            fds_ = fds_.subspan(1);
        }
    }
    template <typename T>
    void get(std::optional<T>& value) {
        if (next<bool>())
            value = next<T>();
    }
    template <Plain T>
    void get(std::vector<T>& values) {
        for (auto count = next<uint32_t>(); count > 0 && good_; --count)
            values.push_back(next<T>());
    }
    void get(std::map<std::string, std::string>& values) {
        for (auto count = next<uint32_t>(); count > 0 && good_; --count)
            get(values[next<std::string>()]);
    }

    std::string_view bytes_;
    std::span<Fd> fds_;
    bool good_ = true;
};

template <size_t Index = 0>
std::optional<Message> empty_message(size_t index) {
    if constexpr (Index == std::variant_size_v<Message>)
        return std::nullopt;
    else
        return index == Index ? Message(std::in_place_index<Index>)
                              : empty_message<Index + 1>(index);
}

}  // namespace

Packet encode(Message message) {
    Encoder encoder;
    encoder.put(static_cast<uint8_t>(message.index()));
    std::visit([&](auto& content) { encoder.put(content); }, message);
    return encoder.take();
}

std::optional<Message> decode(Packet packet) {
    Decoder decoder(packet);
    auto message = empty_message(decoder.next<uint8_t>());
    if (!message)
        return std::nullopt;
    std::visit([&](auto& content) { decoder.get(content); }, *message);
    if (!decoder.consumed_exactly())
        return std::nullopt;
    return message;
}

}  // namespace castport::control

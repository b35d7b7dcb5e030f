// SPDX-License-Identifier: MIT
// Only this file sees toml++.
#include "userspace/lib/session/config.h"

#include <fmt/core.h>
#include <glib.h>
#include <toml++/toml.h>

#include <set>

#include "userspace/lib/base/terminal.h"
#include "userspace/lib/base/text_file.h"
#include "userspace/lib/settings/settings.h"

namespace castport::daemon {
namespace {

constexpr size_t kMaxBytes = 1 << 20;

struct Problem {
    uint32_t line;
    std::string cause;
};

// Reads a table's keys into variables that keep their value where the file has none. Throws a
// Problem.
class Table {
public:
    Table(const toml::table* table, std::string name) : table_(table), name_(std::move(name)) {}

    Table table(const char* key) {
        const toml::node* node = find(key);
        if (node != nullptr && !node->is_table())
            refuse(*node, fmt::format("{0} must be a table; write it as [{0}]", key));
        return {node != nullptr ? node->as_table() : nullptr, key};
    }

    void read(const char* key, std::string& value) {
        if (const toml::node* node = find(key))
            value = text_of(*node, key);
    }

    void read(const char* key, bool& value) {
        const toml::node* node = find(key);
        if (node != nullptr && !node->is_boolean())
            refuse(*node, fmt::format("{} must be true or false, without quotes", key));
        if (node != nullptr)
            value = node->as_boolean()->get();
    }

    void read(const char* key, std::vector<std::string>& values) {
        const toml::node* node = find(key);
        if (node == nullptr)
            return;
        if (!node->is_array())
            refuse(*node, fmt::format(R"({} must be a list, like ["one", "two"])", key));
        values.clear();
        for (const toml::node& element : *node->as_array())
            values.push_back(text_of(element, fmt::format("each of the {}", key)));
    }

    void read(const char* key, std::optional<link::TransportKind>& value) {
        if (const toml::node* node = find(key)) {
            const auto way = connection::parse_transport(text_of(*node, key));
            if (!way)
                refuse(*node, way.error().message);
            value = *way;
        }
    }

    template <typename Number>
    void read(const char* key, Number& value, double least, double most) {
        const toml::node* node = find(key);
        if (node == nullptr)
            return;
        constexpr bool kWhole = std::is_integral_v<Number>;
        const double number = node->is_integer() ? static_cast<double>(node->as_integer()->get())
                                                 : node->value_or(0.0);
        if (!(kWhole ? node->is_integer() : node->is_number()) ||
            !(number >= least && number <= most))
            refuse(*node, fmt::format("{} must be a {}number from {} to {}, without quotes", key,
                                      kWhole ? "whole " : "", least, most));
        value = static_cast<Number>(number);
    }

    void read_seconds(const char* key, std::chrono::milliseconds& value, double most,
                      double least = 0.01) {
        double seconds = std::chrono::duration<double>(value).count();
        read(key, seconds, least, most);
        value =
            std::chrono::round<std::chrono::milliseconds>(std::chrono::duration<double>(seconds));
    }

    // The keys that nobody has asked for are the driver's. Only our own driver's can be checked.
    void read_settings(std::map<std::string, std::string>& settings, bool check) {
        for_each_other_key([&](const std::string& key, const toml::node& node) {
            std::string& value = settings[key];
            if (node.is_integer() && key != "encoder" && key != "audio")
                value = std::to_string(node.as_integer()->get());
            else if (node.is_boolean() && key != "encoder" && key != "audio")
                value = node.as_boolean()->get() ? "true" : "false";
            else if (node.is_string())
                value = text_of(node, key);
            const auto valid = check ? driver::check_setting(key, value) : Result<>();
            if (!valid && valid.error().code == ENOENT)
                refuse_key(key, node, " and the driver's settings");
            if (value.empty() && !node.is_string())
                refuse(node, fmt::format("{} must be a text in quotes, or a whole number where it "
                                         "counts something",
                                         key));
            if (!valid)
                refuse(node, valid.error().message);
        });
    }

    void refuse_other_keys() const {
        for_each_other_key(
            [&](const std::string& key, const toml::node& node) { refuse_key(key, node, ""); });
    }

private:
    [[noreturn]] static void refuse(const toml::node& node, std::string cause) {
        throw Problem{node.source().begin.line, std::move(cause)};
    }

    [[noreturn]] void refuse_key(const std::string& key, const toml::node& node,
                                 const char* more) const {
        std::string known;
        for (const std::string& name : known_)
            known += (known.empty() ? "" : ", ") + (name_.empty() ? "[" + name + "]" : name);
        refuse(node,
               name_.empty()
                   ? fmt::format("'{}' is unknown here; keys go under {}", key, known)
                   : fmt::format("[{}] has no key '{}'; it has {}{}", name_, key, known, more));
    }

    static std::string text_of(const toml::node& node, std::string_view what) {
        if (!node.is_string())
            refuse(node, fmt::format("{} must be a text in quotes", what));
        const std::string& text = node.as_string()->get();
        if (text.find('\0') != std::string::npos)
            refuse(node, fmt::format("{} must not hold a NUL", what));
        return text;
    }

    const toml::node* find(const char* key) {
        known_.insert(key);
        return table_ != nullptr ? table_->get(key) : nullptr;
    }

    template <typename Function>
    void for_each_other_key(const Function& function) const {
        if (table_ == nullptr)
            return;
        for (const auto& [key, node] : *table_) {
            if (const std::string name(key.str()); !known_.contains(name))
                function(name, node);
        }
    }

    const toml::table* table_;
    std::string name_;
    std::set<std::string> known_;
};

void read_session(Table table, Config& config) {
    HostOptions& host = config.host;
    table.read("source", host.source);
    table.read("device", host.node);
    table.read("driver", host.driver);
    table.read("trace", host.trace_path);
    table.read("transcript", host.transcript_path);
    table.read("user", config.user);
    table.read("groups", config.groups);
    table.read_settings(host.settings, driver::is_default(host.driver));
}

void read_link(Table table, connection::LinkConfig& link) {
    table.read("name", link.direct.device_name);
    table.read("patience", link.network.patience, 1, 100);
    table.read("rtsp-port", link.direct.rtsp_port, 0, UINT16_MAX);
    table.read_seconds("scan-time", link.scan_time, 300);
    table.refuse_other_keys();
    link.network.name = link.direct.device_name;
    link.direct.patience = link.network.patience;
    link.network.rtsp_port = link.direct.rtsp_port;
}

void read_direct(Table table, connection::LinkConfig& link) {
    table.read("enabled", link.use_direct);
    table.read("interface", link.direct.interface);
    table.read("control-folder", link.direct.control_folder);
    table.read("runtime-folder", link.direct.runtime_folder);
    table.read("state-folder", link.direct.state_folder);
    table.read("device-type", link.direct.device_type);
    table.read("go-intent", link.direct.go_intent, 0, 15);
    table.refuse_other_keys();
}

void read_network(Table table, connection::LinkConfig& link) {
    table.read("enabled", link.use_network);
    table.refuse_other_keys();
}

void read_autoconnect(Table table, Config::Autoconnect& autoconnect) {
    constexpr double kDay = 86400;
    table.read("sink", autoconnect.target.name_or_address);
    table.read("way", autoconnect.target.transport);
    table.read_seconds("first-delay", autoconnect.first_delay, kDay);
    table.read_seconds("longest-delay", autoconnect.longest_delay, kDay);
    table.read_seconds("reconnect-time", autoconnect.reconnect_time, kDay, 0);
    table.refuse_other_keys();
}

Config read_config(const std::string& text) {
    const char* end = nullptr;
    if (!g_utf8_validate(text.data(), static_cast<gssize>(text.size()), &end))
        throw Problem{static_cast<uint32_t>(1 + std::count(text.data(), end, '\n')),
                      "this is not UTF-8; save the file as UTF-8"};
    toml::table document;
    try {
        document = toml::parse(text);
    } catch (const toml::parse_error& error) {
        throw Problem{error.source().begin.line, std::string(error.description())};
    }
    Config config;
    Table top(&document, "");
    read_session(top.table("session"), config);
    read_link(top.table("link"), config.link);
    read_direct(top.table("direct"), config.link);
    read_network(top.table("network"), config.link);
    read_autoconnect(top.table("autoconnect"), config.autoconnect);
    top.refuse_other_keys();
    return config;
}

}  // namespace

std::string config_path(const std::string& chosen) {
    return chosen.empty() ? CASTPORT_CONFIG_PATH : chosen;
}

Result<Config> load_config(const std::string& chosen) {
    const std::string path = config_path(chosen);
    const auto text = read_text_file(path, kMaxBytes);
    if (!text && text.error().code == ENOENT && chosen.empty())
        return Config();
    if (!text)
        return fail(text.error());
    try {
        return read_config(*text);
    } catch (const Problem& problem) {
        return fail(fmt::format("{}:{}: {}", path, problem.line, printable(problem.cause)), EINVAL);
    }
}

}  // namespace castport::daemon

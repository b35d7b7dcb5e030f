// SPDX-License-Identifier: MIT
// The part of Service that remembers sinks and changes their settings.
#include <fmt/format.h>

#include <algorithm>
#include <ctime>

#include "userspace/programs/castportd/log.h"
#include "userspace/programs/castportd/service.h"

namespace castport::daemon {
namespace {

const settings::Setting& changeable(const std::string& name) {
    return *settings::find(settings::kChange, name);
}

Error explain_refusal(const std::string& name, const std::optional<std::string>& value, int code) {
    if (code == ERANGE)
        return {fmt::format("the TV does not offer the {} {}{}", name,
                            value.value_or("that is configured"),
                            name == "mode" ? "; see `castport modes`" : ""),
                EINVAL};
    if (code == EOPNOTSUPP)
        return {fmt::format("the session's driver cannot change {}; set it in the configuration, "
                            "and connect again",
                            name),
                code};
    return fail_errno("the session's driver refused to change " + name, code).value();
}

}  // namespace

Result<std::vector<RememberedSink>> Service::remembered() const {
    auto sinks = store_.load();
    const auto pairings = transports_.paired_sinks();
    if (!sinks || !pairings)
        return fail(sinks ? pairings.error() : sinks.error());
    for (const connection::Sink& paired : *pairings) {
        const auto known = std::ranges::find(
            *sinks, paired.direct_address,
            [](const RememberedSink& entry) { return entry.sink.direct_address; });
        if (known == sinks->end()) {
            sinks->push_back({.sink = paired, .target = paired.direct_address});
        } else {
            known->sink.paired = true;
            known->sink.other_names = {paired.name};
        }
    }
    return sinks;
}

Result<connection::Sink> Service::forget(const std::string& name_or_address) {
    const auto known = remembered();
    if (!known)
        return fail(known.error());
    if (known->empty())
        return fail("no TV is remembered, so there is nothing to forget", ENOENT);
    std::vector<connection::Sink> sinks;
    std::ranges::transform(*known, std::back_inserter(sinks), &RememberedSink::sink);
    auto sink = connection::choose(sinks, name_or_address);
    if (!sink)
        return sink;
    const connection::Sink chosen = *sink;
    if (chosen.paired)
        sink = transports_.forget(chosen.direct_address);
    return sink.and_then([&](const connection::Sink& forgotten) {
        return store_.erase(chosen).map([&] {
            kLog.info("forgot {}", forgotten.to_string());
            return forgotten;
        });
    });
}

// A connection to an address makes no scan, and so would not learn the name.
std::string Service::name_at(const std::string& address) const {
    if (!connection::parse_address(address))
        return {};
    for (const connection::Sink& sink : last_seen_) {
        if (connection::is_named(sink, address))
            return sink.name;
    }
    for (const RememberedSink& known : remembered().value_or(std::vector<RememberedSink>())) {
        if (connection::is_named({.direct_address = known.sink.direct_address}, address))
            return known.sink.name;
    }
    return {};
}

void Service::remember_session() {
    const std::string& asked_for = session_->target.name_or_address;
    const auto kept = store_.update(status_.sink, [&](RememberedSink& entry) {
        entry.last_used = std::time(nullptr);
        // A reconnection goes by an address that may not last.
        if (!automatic_ || entry.target.empty())
            entry.target = connection::parse_address(asked_for) ? asked_for : status_.sink.name;
    });
    if (!kept)
        kLog.warning("the TV will not be remembered: {}", kept.error().message);
}

// The request's own settings come before those that are remembered.
std::shared_ptr<connection::LiveSettings> Service::make_live_settings() const {
    return std::make_shared<connection::LiveSettings>(
        [this, requested = session_->settings](const connection::Sink& sink) {
            auto texts = store_.settings_of(sink);
            std::erase_if(texts, [&](const auto& entry) {
                return requested.contains(entry.first) || !changeable(entry.first).is_for_driver();
            });
            return texts;
        });
}

void Service::publish_settings() {
    auto chosen = session_->settings;
    chosen.merge(store_.settings_of(status_.sink));
    for (const settings::Setting& setting : settings::kTable) {
        if (!setting.allows(settings::kChange))
            continue;
        const std::string name(setting.name);
        std::optional<std::string> value =
            chosen.contains(name) ? chosen[name] : config_.values.as_written(setting);
        if (!value && !setting.default_value.empty())
            value = setting.default_value;
        status_.settings[name] = value;
    }
}

void Service::change(const settings::Changes& changes, std::function<void(const Result<>&)> done) {
    if (status_.state != State::Connected)
        return done(fail("no TV is connected; run `castport connect` first", ENOTCONN));
    PendingChange& pending = pending_changes_.emplace_back(PendingChange{.done = std::move(done)});
    for (const auto& [name, value] : changes) {
        const settings::Setting& setting = changeable(name);
        if (setting.is_for_driver()) {
            pending.unanswered[name] = value;
            live_settings_->change({name, value ? value : config_.values.as_written(setting)});
        } else if (auto kept = keep(name, value); !kept) {
            pending.result = std::move(kept);
        }
    }
    answer_changes();
}

// The driver answers in the order in which change() sent the changes. The host is not trusted, so
// there may be no change to answer.
void Service::handle(const SettingChanged& event) {
    if (pending_changes_.empty())
        return;
    PendingChange& pending = pending_changes_.front();
    const auto change = pending.unanswered.extract(pending.unanswered.begin());
    auto result = event.error == 0
                      ? keep(change.key(), change.mapped())
                      : fail(explain_refusal(change.key(), change.mapped(), event.error));
    if (pending.result)
        pending.result = std::move(result);
    answer_changes();
}

Result<> Service::keep(const std::string& name, const std::optional<std::string>& value) {
    const auto apply = [&](std::map<std::string, std::string>& texts) {
        if (value)
            texts[name] = *value;
        else
            texts.erase(name);
    };
    // A reconnection repeats the request.
    apply(session_->settings);
    const auto kept =
        store_.update(status_.sink, [&](RememberedSink& entry) { apply(entry.settings); });
    publish_settings();
    if (!kept)
        return fail("the change was made, but will not be remembered: " + kept.error().message);
    return {};
}

void Service::answer_changes() {
    status_changed_();
    while (!pending_changes_.empty() && pending_changes_.front().unanswered.empty()) {
        const PendingChange finished = std::move(pending_changes_.front());
        pending_changes_.pop_front();
        finished.done(finished.result);
    }
}

}  // namespace castport::daemon

// SPDX-License-Identifier: BSD-3-Clause
// The config.* methods: edit, commit, show and save the configuration.
#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "api/methods.hpp"
#include "api/results.hpp"
#include "config/keys.hpp"
#include "control/config_store.hpp"
#include "control/node.hpp"
#include "pwoam/text.hpp"

namespace pwoam::api {
namespace {

using namespace std::chrono_literals;
using config::Candidate;
using control::ConfigStore;
using control::Node;

constexpr size_t entries_per_page = 500;
constexpr size_t bytes_per_page = size_t{256} << 10;
constexpr size_t most_names = 1000;
constexpr size_t most_errors = 100;

tl::unexpected<Error> failed(std::string message) {
    return tl::unexpected(Error{ErrorCode::failed, std::move(message)});
}

Json with_status(Node& node, Json result = Json::object()) {
    const ConfigStore::Status status = node.store().status();
    result["uncommitted"] = status.uncommitted;
    result["stale"] = status.is_stale;
    result["unsaved"] = status.is_unsaved;
    result["rollback_in_s"] =
        status.rollback_in
            ? Json(std::chrono::ceil<std::chrono::seconds>(*status.rollback_in).count())
            : Json();
    return result;
}

tl::expected<config::EntryId, Error> entry_of(const Json& params, const char* name_key,
                                              const char* third_kind = "template") {
    const Json kind = params.value("kind", Json());
    const Json name = params.value(name_key, Json(""));
    if (kind != "pw" && kind != "peer" && kind != third_kind) {
        return bad_params(fmt::format(R"("kind" must be "pw", "peer" or "{}")", third_kind));
    }
    if (!name.is_string()) {
        return bad_params(fmt::format(R"("{}" must be a string)", name_key));
    }
    return config::EntryId{kind, name};
}

// JSON's numbers, booleans and lists read as they would be typed.
tl::expected<Candidate::Typed, Error> settings_in(const Json& params) {
    const Json settings = params.value("settings", Json::object());
    if (!settings.is_object()) {
        return bad_params(R"("settings" must be an object, such as {"bfd.interval": "50ms"})");
    }
    Candidate::Typed typed;
    for (const auto& [key, value] : settings.items()) {
        if (value.is_null() || (value.is_object() && !value.empty())) {
            return bad_params(
                fmt::format("{}: needs a string, number, boolean or list; keys "
                            "within a table are dotted",
                            printable(key)));
        }
        typed.emplace_back(key, value.is_string() ? value.get<std::string>() : value.dump());
    }
    return typed;
}

Result edit(Node& node, const std::function<config::Edited(Candidate&)>& change) {
    using enum config::EditFailure::Kind;
    const config::Edited edited = node.store().edit(change);
    if (edited) {
        return with_status(node, {{"note", edited->empty() ? Json() : Json(*edited)}});
    }
    const auto& [kind, message] = edited.error();
    if (kind == refused) {
        return failed(message);
    }
    return tl::unexpected(
        Error{kind == bad_value ? ErrorCode::bad_configuration : ErrorCode::not_found, message});
}

template <config::Edited (Candidate::*Write)(const config::EntryId&, const Candidate::Typed&)>
Result write(Node& node, const Json& params) {
    const auto id = entry_of(params, "name");
    const auto settings = settings_in(params);
    if (!id || !settings) {
        return tl::unexpected(id ? settings.error() : id.error());
    }
    return edit(node, [&](Candidate& candidate) { return (candidate.*Write)(*id, *settings); });
}

Result delete_entry(Node& node, const Json& params) {
    const Json keys = params.value("keys", Json::array());
    if (!keys.is_array() || !std::ranges::all_of(keys, &Json::is_string)) {
        return bad_params(R"("keys" must be a list of strings)");
    }
    return entry_of(params, "name").and_then([&](const config::EntryId& id) {
        return edit(node, [&](Candidate& candidate) { return candidate.remove(id, keys); });
    });
}

Result shut_down(Node& node, const Json& params) {
    const Json down = params.value("shutdown", Json(true));
    if (!down.is_boolean()) {
        return bad_params(R"("shutdown" must be true or false)");
    }
    return entry_of(params, "name", "ac").and_then([&](const config::EntryId& id) {
        return edit(node, [&](Candidate& candidate) { return candidate.shut_down(id, down); });
    });
}

// Where a page starts. Pages of two revisions would make a text that never was.
tl::expected<size_t, Error> offset_of(Node& node, const Json& params) {
    const Json offset = params.value("offset", Json(0U));
    if (!offset.is_number_unsigned()) {
        return bad_params(R"("offset" must be the "next" of the page before)");
    }
    if (params.contains("revision") && params["revision"] != node.store().revision()) {
        return failed("the configuration changed while it was read; try again");
    }
    return offset.get<size_t>();
}

Json page(Node& node, Json result, size_t next, size_t total) {
    result["next"] = next < total ? Json(next) : Json();
    result["revision"] = node.store().revision();
    return with_status(node, std::move(result));
}

Json describe_change(const config::EntryChange& change) {
    Json keys = Json::array();
    for (const auto& [key, before, after] : change.keys) {
        keys.push_back({{"key", key},
                        {"old", before ? Json(*before) : Json()},
                        {"new", after ? Json(*after) : Json()}});
    }
    return {{"kind", change.id.kind},
            {"name", change.id.name},
            {"action", change.action},
            {"keys", std::move(keys)}};
}

Result diff(Node& node, const Json& params) {
    return offset_of(node, params).map([&](size_t offset) {
        const size_t total = node.store().status().uncommitted;
        Json changes = Json::array();
        if (offset < total) {
            for (const auto& change : node.store().candidate().changes(offset, entries_per_page)) {
                changes.push_back(describe_change(change));
            }
        }
        const size_t next = offset + changes.size();
        return page(node, {{"changes", std::move(changes)}}, next, total);
    });
}

Result show(Node& node, const Json& params) {
    using enum ConfigStore::Source;
    const Json source = params.value("source", Json("running"));
    if (source != "running" && source != "candidate" && source != "replaced") {
        return bad_params(R"("source" must be "running", "candidate" or "replaced")");
    }
    return offset_of(node, params).and_then([&](size_t offset) -> Result {
        const auto other = source == "candidate" ? candidate : replaced;
        auto* file = node.store().shown(source == "running" ? running : other);
        if (file == nullptr) {
            return not_found("no reload or rollback has replaced unsaved changes");
        }
        const size_t start = std::min(offset, file->up_to(offset).size());
        const size_t least = start + bytes_per_page;
        const size_t line_end = file->up_to(least + 1).find('\n', least);
        const std::string& text = file->up_to(line_end == std::string::npos ? least : line_end + 2);
        const size_t end = std::min(line_end, text.size() - 1) + 1;
        return page(node, {{"text", text.substr(start, end - start)}}, end, text.size());
    });
}

tl::expected<std::optional<Duration>, Error> rollback_time(const Json& params) {
    const Json confirmed = params.value("confirmed", Json(false));
    if (confirmed.is_boolean()) {
        return confirmed == true ? std::optional<Duration>(10min) : std::nullopt;
    }
    if (!confirmed.is_string()) {
        return bad_params(R"("confirmed" must be true, or a duration such as "5min")");
    }
    const auto time = parse_duration(confirmed.get<std::string>());
    if (!time || *time < 1s || *time > 24h) {
        return bad_params(time ? "the time to confirm must be from 1 s to 24 h" : time.error());
    }
    return *time;
}

Result commit(Node& node, const Json& params) {
    return rollback_time(params).and_then([&](std::optional<Duration> time) -> Result {
        auto committed = node.store().commit(time);
        if (committed) {
            const auto& changes = committed->changes;
            return with_status(node, {{"pws", changes ? describe(*changes) : Json()},
                                      {"confirmed", committed->confirmed}});
        }
        auto& [is_wrong, errors] = committed.error();
        if (errors.size() > most_errors) {
            errors[most_errors] = fmt::format("and {} more", errors.size() - most_errors);
            errors.resize(most_errors + 1);
        }
        return tl::unexpected(Error{is_wrong ? ErrorCode::bad_configuration : ErrorCode::failed,
                                    "commit refused; nothing was changed", errors});
    });
}

Result confirm(Node& node, const Json&) {
    if (!node.store().confirm()) {
        return failed("no commit awaits confirmation; `show events` tells if one was rolled back");
    }
    return with_status(node);
}

Result discard(Node& node, const Json&) {
    return with_status(node, {{"discarded", node.store().discard()}});
}

Result status(Node& node, const Json&) {
    return with_status(node);
}

Result saved(Node& node, const ConfigStore::SaveResult& result) {
    if (!result) {
        const auto& [was_edited, cause] = result.error();
        return tl::unexpected(Error{was_edited ? ErrorCode::file_edited : ErrorCode::failed,
                                    fmt::format("not saved: {}{}{}", cause, was_edited ? " " : "",
                                                was_edited ? since_it_was_read : "")});
    }
    return with_status(node,
                       {{"path", result->path},
                        {"written", result->written},
                        {"previous", result->previous.empty() ? Json() : Json(result->previous)},
                        {"closed_to_others", result->closed_to_others}});
}

Method save_method(Node& node) {
    return [&node](const Json& params, const Reply& reply) {
        const Json force = params.value("force", Json(false));
        if (!force.is_boolean() || params.size() != params.count("force")) {
            reply(bad_params(R"(the only parameter is "force", true or false)"));
            return;
        }
        node.store().save(force, [&node, reply](const ConfigStore::SaveResult& result) {
            reply(saved(node, result));
        });
    };
}

Result names(Node& node, const Json& params) {
    return entry_of(params, "prefix").map([&](const config::EntryId& prefix) {
        std::vector<std::string> found = node.store().candidate().names(prefix, most_names + 1);
        const bool more = found.size() > most_names;
        found.resize(std::min(found.size(), most_names));
        return Json{{"names", found}, {"more", more}};
    });
}

Result keys(Node&, const Json& params) {
    constexpr std::array type_names{
        "text",         "integer", "boolean",         "text-list",
        "integer-list", "table",   "text-or-integer", "boolean-or-table"};
    return entry_of(params, "name").map([&](const config::EntryId& id) {
        Json rows = Json::array();
        for (const config::Key& key : config::keys_of(id.kind)) {
            rows.push_back({{"key", key.path},
                            {"type", type_names.at(static_cast<size_t>(key.type))},
                            {"help", key.help},
                            {"choices", key.choices},
                            {"secret", key.is_secret}});
        }
        return Json{{"keys", std::move(rows)}};
    });
}

}  // namespace

Methods config_methods(asio::io_context&, Node& node) {
    return {
        {"config.add", immediate(node, write<&Candidate::add>, {"kind", "name", "settings"})},
        {"config.set", immediate(node, write<&Candidate::set>, {"kind", "name", "settings"})},
        {"config.delete", immediate(node, delete_entry, {"kind", "name", "keys"})},
        {"config.shutdown", immediate(node, shut_down, {"kind", "name", "shutdown"})},
        {"config.diff", immediate(node, diff, {"offset", "revision"})},
        {"config.show", immediate(node, show, {"source", "offset", "revision"})},
        {"config.commit", immediate(node, commit, {"confirmed"})},
        {"config.confirm", immediate(node, confirm)},
        {"config.discard", immediate(node, discard)},
        {"config.status", immediate(node, status)},
        {"config.save", save_method(node)},
        {"config.names", immediate(node, names, {"kind", "prefix"})},
        {"config.keys", immediate(node, keys, {"kind"})},
    };
}

}  // namespace pwoam::api

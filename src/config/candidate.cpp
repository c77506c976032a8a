// SPDX-License-Identifier: BSD-3-Clause
#include "config/candidate.hpp"

#include <fmt/format.h>

#include <array>

#include "config/document_syntax.hpp"
#include "config/typed_value.hpp"

namespace pwoam::config {
namespace {

using enum EditFailure::Kind;

// What `count` steps by one from member to member.
constexpr auto stepped_keys = std::to_array<std::string_view>(
    {"id", "local_label", "remote_label", "local_session", "remote_session", "sbfd.discriminator",
     "sbfd.target", "fec129.local_aii", "fec129.remote_aii", "ac.vlan", "ac.vci", "ac.dlci"});

tl::unexpected<EditFailure> fail(EditFailure::Kind kind, std::string message) {
    return tl::unexpected(EditFailure{kind, std::move(message)});
}

// A number, or an AII whose last field is one.
std::string stepped(const std::string& value, int64_t steps) {
    if (const auto number = syntax::integer(value)) {
        return std::to_string(*number + steps);
    }
    const std::string text = syntax::unquoted(value);
    const size_t field = text.rfind(':') + 1;
    const int64_t last = syntax::integer(text.substr(field)).value_or(0);
    return syntax::in_quotes(text.substr(0, field) + std::to_string(last + steps));
}

EntryId member_id(const EntryId& group, int64_t number) {
    return {group.kind, fmt::format("{}-{}", group.name, number)};
}

}  // namespace

Edited Candidate::add(const EntryId& id, const Typed& settings) {
    if (const auto name = typed_setting(id.kind, "name", id.name, file_name_); !name) {
        return fail(bad_value, name.error());
    }
    if (document_.find(id) != nullptr || member_named(id)) {
        return fail(refused, to_string(id) + " exists already; change it with set");
    }
    return with_typed(document_.blank(id), id.kind, settings).and_then([&](std::string text) {
        Edited room = check_room(0, text.size());
        if (room) {
            document_.put(id, std::move(text));
        }
        return room;
    });
}

Edited Candidate::set(const EntryId& id, const Typed& settings) {
    return change(id,
                  [&](std::string text) { return with_typed(std::move(text), id.kind, settings); });
}

Edited Candidate::remove(const EntryId& id, const std::vector<std::string>& keys) {
    return change(id, [&](std::string text) -> Edited {
        bool follows_secret = false;
        for (const std::string& typed : keys) {
            const auto key = typed_key(id.kind, typed);
            if (!key) {
                return fail(bad_value, follows_secret ? "delete takes only keys" : key.error());
            }
            follows_secret = (*key)->is_secret;
            const std::string_view path = (*key)->path;
            if (path == "name") {
                return fail(bad_value, "name: cannot be deleted; give no key to delete the entry");
            }
            if (!has_key(text, path)) {
                const bool inherited = has_key(template_of(text), path);
                return fail(not_found,
                            fmt::format("{} has no {}{}", to_string(id), path,
                                        inherited ? " of its own; its template gives it" : ""));
            }
            text = without_key(text, path);
        }
        return keys.empty() ? "" : text;
    });
}

Edited Candidate::shut_down(EntryId id, bool down) {
    const bool is_circuit = id.kind == "ac";
    const std::string key = is_circuit ? "ac.shutdown" : "shutdown";
    id.kind = is_circuit ? "pw" : id.kind;
    return change(id, [&](const std::string& text) -> Edited {
        if (is_circuit && !has_key(text, "ac") && !has_key(template_of(text), "ac")) {
            return fail(not_found, to_string(id) + " has no circuit");
        }
        if (down || setting_of(template_of(text), key) == "true") {
            return with_setting(text, {key, down ? "true" : "false"});
        }
        const std::string rest = without_key(text, key);
        const bool is_left_empty = rest != text && setting_of(rest, "ac") == "{}";
        return is_circuit && is_left_empty ? without_key(rest, "ac") : rest;
    });
}

Edited Candidate::change(const EntryId& id, const Change& make) {
    const std::string* old = document_.find(id);
    if (old == nullptr) {
        const auto member = member_named(id);
        return member ? change_member(*member, make)
                      : fail(not_found, fmt::format("there is no {}", to_string(id)));
    }
    return make(*old).and_then([&](std::string text) {
        Edited room = check_room(old->size(), text.size());
        if (text.empty()) {
            document_.erase(id);
        } else if (room) {
            document_.put(id, std::move(text));
        }
        return room;
    });
}

// The members keep their names and numbers, so the others run on undisturbed.
Edited Candidate::change_member(const Member& member, const Change& make) {
    const EntryId& group = member.group;
    const std::string& old = *document_.find(group);
    const std::string title =
        fmt::format("{} is one of the {} PWs of {}", to_string(member_id(group, member.number)),
                    member.count, to_string(group));
    if (member.count > largest_split) {
        return fail(refused, fmt::format("{}, too many to split (at most {}); change the group",
                                         title, largest_split));
    }
    if (has_key(template_of(old), "count")) {
        return fail(refused, title + ", whose template gives the count; change the group");
    }
    const std::string before = member_text(member);
    Edited after = make(before);
    if (!after || *after == before) {
        return after.map([](const std::string&) { return std::string(); });
    }
    std::vector<std::string> texts;
    size_t size = 0;
    for (Member each{group, member.count, 0}; each.number < each.count; ++each.number) {
        if (document_.find(member_id(group, each.number)) != nullptr) {
            return fail(refused, to_string(member_id(group, each.number)) + " exists twice");
        }
        size +=
            texts.emplace_back(each.number == member.number ? *after : member_text(each)).size();
        if (auto room = check_room(old.size(), size); !room) {
            return room;
        }
    }
    for (int64_t number = 0; std::string & text : texts) {
        if (const EntryId id = member_id(group, number++); !text.empty()) {
            document_.put(id, std::move(text), &group);
        }
    }
    document_.erase(group);
    return fmt::format("Split {} into an entry for each of its {} PWs", to_string(group),
                       member.count);
}

Edited Candidate::with_typed(std::string text, std::string_view kind, const Typed& settings) const {
    bool follows_secret = false;
    std::vector<std::string> turned_on;
    for (const auto& [key, value] : settings) {
        if (follows_secret && !typed_key(kind, key)) {
            return fail(bad_value,
                        "the word after the secret is no key; a secret with spaces "
                        "goes in quotes");
        }
        const auto setting = typed_setting(kind, key, value, file_name_);
        if (!setting) {
            return fail(bad_value, setting.error());
        }
        if (setting->key == "name") {
            return fail(bad_value, "name: cannot be changed; delete the entry and add another");
        }
        follows_secret = find_key(kind, setting->key)->is_secret;
        if (setting->value == "true" && setting_of(text, setting->key) != "true") {
            turned_on.push_back(setting->key);
        }
        // Turning on what is on already must not wipe its keys.
        const bool turns_on = setting->value == "{}" || setting->value == "true";
        if (!turns_on || !has_key(text, setting->key) || setting_of(text, setting->key)) {
            text = with_setting(text, *setting);
        }
    }
    // `true` would put the defaults in place of the template's table, which may be named last.
    for (const std::string& key : turned_on) {
        const std::string_view shared = template_of(text);
        if (setting_of(text, key) == "true" && has_key(shared, key) &&
            setting_of(shared, key).value_or("{}") == "{}") {
            text = with_setting(text, {key, "{}"});
        }
    }
    return text;
}

Edited Candidate::check_room(size_t removed, size_t added) const {
    if (added > removed && document_.size() - removed + added > size_limit_) {
        return fail(refused, fmt::format("the configuration would be larger than {} MiB",
                                         size_limit_ >> 20));
    }
    return {};
}

std::optional<Candidate::Member> Candidate::member_named(const EntryId& id) const {
    const size_t dash = id.name.rfind('-');
    if (id.kind != "pw" || dash == std::string::npos) {
        return std::nullopt;
    }
    Member member{{id.kind, id.name.substr(0, dash)}};
    const std::string* text = document_.find(member.group);
    if (text == nullptr) {
        return std::nullopt;
    }
    member.count = syntax::integer(effective(*text, "count").value_or("")).value_or(0);
    member.number = syntax::integer(id.name.substr(dash + 1)).value_or(member.count);
    const bool is_member =
        member.number < member.count && member_id(member.group, member.number) == id;
    return is_member ? std::optional(member) : std::nullopt;
}

std::string Candidate::member_text(const Member& member) const {
    const std::string& group = *document_.find(member.group);
    const std::string name = syntax::in_quotes(member_id(member.group, member.number).name);
    std::string text = with_setting(without_key(group, "count"), {"name", name});
    std::vector<Setting> settings = settings_of(template_of(group));
    std::ranges::move(settings_of(group), std::back_inserter(settings));  // later ones win
    for (const auto& [key, value] : settings) {
        if (std::ranges::count(stepped_keys, key) != 0) {
            text = with_setting(text, {key, stepped(value, member.number)});
        }
    }
    return text;
}

std::string_view Candidate::template_of(std::string_view entry) const {
    const std::string name = syntax::unquoted(setting_of(entry, "template").value_or(""));
    const std::string* text = document_.find({"template", name});
    return text != nullptr ? *text : std::string_view();
}

std::optional<std::string> Candidate::effective(std::string_view entry,
                                                std::string_view key) const {
    const auto own = setting_of(entry, key);
    return own ? own : setting_of(template_of(entry), key);
}

}  // namespace pwoam::config

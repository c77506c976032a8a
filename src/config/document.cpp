// SPDX-License-Identifier: BSD-3-Clause
#include "config/document.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "config/document_entry.hpp"
#include "config/document_syntax.hpp"
#include "pwoam/text.hpp"

namespace pwoam::config {
namespace {

using syntax::Scanner;
using syntax::Statement;

// An entry begins with the comments right above its header, and the blank lines above those.
size_t start_of_entry(std::string_view text, size_t last_statement_end, size_t header) {
    size_t start = header;
    bool is_in_comments = true;
    while (start > last_statement_end) {
        const size_t line = text.substr(0, start - 1).rfind('\n') + 1;
        const bool is_blank = text.find_first_not_of(" \t\r\n", line) >= start;
        if (!is_blank && !is_in_comments) {
            break;
        }
        is_in_comments = !is_blank;
        start = line;
    }
    return start;
}

std::vector<KeyChange> compare(const EntryId& id, std::string_view before, std::string_view after) {
    const std::vector<Setting> old_settings = settings_of(before);
    const std::vector<Setting> new_settings = settings_of(after);
    const auto shown = [&](const Setting& each) {
        return syntax::shown_value(id.kind + '.' + each.key, each.value);
    };
    std::vector<KeyChange> changes;
    for (const Setting& old : old_settings) {
        const auto now = std::ranges::find(new_settings, old.key, &Setting::key);
        if (now == new_settings.end()) {
            changes.push_back({old.key, shown(old), std::nullopt});
        } else if (now->value != old.value) {
            changes.push_back({old.key, shown(old), shown(*now)});
        }
    }
    for (const Setting& now : new_settings) {
        if (std::ranges::find(old_settings, now.key, &Setting::key) == old_settings.end()) {
            changes.push_back({now.key, std::nullopt, shown(now)});
        }
    }
    return changes;
}

std::string without_line_numbers(std::string cause) {
    constexpr std::string_view opening = " (line ";
    for (size_t at = cause.find(opening); at != cause.npos; at = cause.find(opening, at + 1)) {
        const size_t end = cause.find_first_not_of("0123456789", at + opening.size());
        if (end != cause.npos && cause[end] == ')') {
            cause.erase(at, end + 1 - at);
        }
    }
    return cause;
}

}  // namespace

std::string to_string(const EntryId& id) {
    return id.name.empty() ? id.kind : fmt::format("{} \"{}\"", id.kind, printable(id.name));
}

bool is_editable(std::string_view kind) {
    return kind == "pw" || kind == "peer" || kind == "template";
}

Document::Document(std::string_view text)
    : line_end_(text.substr(0, text.find('\n')).ends_with('\r') ? "\r\n" : "\n") {
    if (text.ends_with('\n')) {
        split(text);
    } else {
        split(std::string(text) + line_end_);
    }
    unfold_top_keys();
    // A [pw.bfd] with no [pw] above it has made a nameless entry. It must follow its [[pw]].
    for (auto early = entries_.begin(); early != entries_.end();) {
        const auto is_owner = [&](const Entry& each) {
            return each.id.kind == early->id.kind && !each.id.name.empty();
        };
        const bool is_stray = is_editable(early->id.kind) && early->id.name.empty();
        const auto owner =
            is_stray ? std::find_if(early, entries_.end(), is_owner) : entries_.end();
        if (owner == entries_.end()) {
            ++early;
        } else {
            owner->text += early->text;
            early = entries_.erase(early);
        }
    }
    for (auto entry = entries_.begin(); entry != entries_.end(); ++entry) {
        size_ += entry->text.size();
        if (is_editable(entry->id.kind)) {
            index_.emplace(entry->id, entry);
        }
    }
}

void Document::split(std::string_view text) {
    std::map<std::string, Entry*> latest;  // by kind: where a [pw.bfd] belongs
    Entry* entry = &entries_.emplace_back();
    bool in_sub_table = true;
    size_t copied = 0;
    size_t statement_end = 0;
    Scanner scanner(text);
    while (const auto statement = scanner.next()) {
        const size_t start = statement->lines.data() - text.data();
        const std::string& key = statement->key;
        if (statement->kind != Statement::Kind::pair) {
            const size_t cut = start_of_entry(text, statement_end, start);
            entry->text += text.substr(copied, cut - copied);
            copied = cut;
            const std::string kind = key.substr(0, key.find('.'));
            in_sub_table = kind != key;
            Entry*& owner = latest[kind];
            if (owner == nullptr || is_editable(key) ||
                (!in_sub_table && statement->kind != Statement::Kind::table)) {
                owner = &entries_.emplace_back(Entry{.id = {.kind = kind}});
            }
            entry = owner;
            // A lone [pw] could not be joined by a second.
            if (is_editable(key) && statement->kind == Statement::Kind::table) {
                entry->text = fmt::format("{}[[{}]", text.substr(cut, start - cut), key);
                copied = text.find(']', start);
            }
        } else if (!in_sub_table && key == "name") {
            entry->id.name = syntax::unquoted(statement->value);
        }
        statement_end = start + statement->lines.size();
    }
    entry->text += text.substr(copied);
}

// `pw = [{ ... }]` and `pw.name = ...` before the first header become [[pw]] tables.
void Document::unfold_top_keys() {
    const std::string top = std::move(entries_.front().text);
    std::string kept;
    std::map<std::string, Entry*> dotted;
    const auto open = [&](const std::string& kind) {
        return &entries_.emplace_back(
            Entry{{.kind = kind}, fmt::format("{0}[[{1}]]{0}", line_end_, kind)});
    };
    const auto add = [&](Entry& entry, const std::string& key, std::string_view value) {
        entry.text += fmt::format("{} = {}{}", key, value, line_end_);
        entry.id.name = key == "name" ? syntax::unquoted(value) : entry.id.name;
    };
    std::string_view::iterator copied = top.data();
    Scanner scanner(top);
    while (const auto statement = scanner.next()) {
        const std::string kind = statement->key.substr(0, statement->key.find('.'));
        if (!is_editable(kind)) {
            continue;
        }
        kept.append(copied, statement->lines.begin());
        copied = statement->lines.end();
        if (kind != statement->key) {
            dotted[kind] = dotted.contains(kind) ? dotted[kind] : open(kind);
            add(*dotted[kind], statement->key.substr(kind.size() + 1), statement->value);
            continue;
        }
        const bool is_list = statement->value.starts_with('[');
        for (const Statement& table :
             is_list ? Scanner::items_of(statement->value) : std::vector{*statement}) {
            Entry* entry = open(kind);
            for (const Statement& item : Scanner::items_of(table.value)) {
                add(*entry, item.key, item.value);
            }
        }
    }
    entries_.front().text = kept.append(copied, top.data() + top.size());
}

std::string Document::text() const {
    std::string text;
    text.reserve(size_);
    for (const Entry& entry : entries_) {
        text += entry.text;
    }
    return text;
}

const std::string* Document::find(const EntryId& id) const {
    const auto found = index_.find(id);
    return found == index_.end() ? nullptr : &found->second->text;
}

std::vector<std::string> Document::names(const EntryId& prefix, size_t most) const {
    std::vector<std::string> names;
    for (auto at = index_.lower_bound(prefix); at != index_.end() && names.size() < most; ++at) {
        if (at->first.kind != prefix.kind || !at->first.name.starts_with(prefix.name)) {
            break;
        }
        names.push_back(at->first.name);
    }
    return names;
}

std::string Document::blank(const EntryId& id) const {
    return fmt::format("{0}[[{1}]]{0}name = {2}{0}", line_end_, id.kind,
                       syntax::in_quotes(id.name));
}

void Document::put(const EntryId& id, std::string text, const EntryId* successor) {
    if (!index_.contains(id)) {
        const auto place = successor != nullptr ? index_.at(*successor) : entries_.end();
        index_.emplace(id, entries_.insert(place, {id, ""}));
    }
    Entry& entry = *index_.at(id);
    const auto original = originals_.try_emplace(id, entry.text).first;
    if (!original->second.empty() && compare(id, original->second, text).empty()) {
        text = std::move(originals_.extract(original).mapped());
    }
    size_ = size_ - entry.text.size() + text.size();
    entry.text = std::move(text);
}

void Document::erase(const EntryId& id) {
    const auto entry = index_.at(id);
    if (originals_.try_emplace(id, entry->text).first->second.empty()) {
        originals_.erase(id);
    }
    size_ -= entry->text.size();
    index_.erase(id);
    entries_.erase(entry);
}

std::vector<EntryChange> Document::changes(size_t first, size_t most) const {
    std::vector<EntryChange> changes;
    auto at = std::next(originals_.begin(), static_cast<long>(std::min(first, originals_.size())));
    for (; at != originals_.end() && changes.size() < most; ++at) {
        const auto& [id, before] = *at;
        const std::string* after = find(id);
        if (after == nullptr) {
            changes.push_back({id, "delete", compare(id, before, "")});
        } else {
            changes.push_back({id, before.empty() ? "add" : "change", compare(id, before, *after)});
        }
    }
    return changes;
}

std::vector<std::string> Document::explain(const std::vector<Error>& errors) const {
    std::vector<std::string> messages;
    std::map<int64_t, const Entry*> by_first_line;
    for (int64_t line = 1; const Entry& entry : entries_) {
        by_first_line[line] = &entry;
        line += std::ranges::count(entry.text, '\n');
    }
    const auto entry_at = [&](unsigned line) {
        return std::prev(by_first_line.upper_bound(std::max(line, 1U)))->second;
    };
    for (const Error& error : errors) {
        const Entry* entry = entry_at(error.from_template.empty() ? error.line : error.heir_line);
        std::string cause = without_line_numbers(error.cause);
        const std::string heir = fmt::format(", for the pw on line {}", error.heir_line);
        if (const size_t at = cause.rfind(heir); at != cause.npos) {
            cause.replace(at, heir.size(), cause[at + heir.size()] == ')' ? "" : ", for this pw");
        }
        std::string key = error.key;
        if (key.starts_with(entry->id.kind + '.')) {
            key.erase(0, entry->id.kind.size() + 1);
        }
        std::vector parts{error.line == 0 ? "" : to_string(entry->id), key, cause};
        std::erase(parts, "");
        messages.push_back(printable(fmt::format("{}", fmt::join(parts, ": "))));
    }
    return messages;
}

}  // namespace pwoam::config

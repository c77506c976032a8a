// SPDX-License-Identifier: BSD-3-Clause
// A configuration's text as a row of entries that can be found, replaced and compared by name.
// An entry that is not replaced keeps its text, comments included.
#pragma once

#include <list>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "config/load.hpp"

namespace pwoam::config {

struct EntryId {
    std::string kind;  // "pw"
    std::string name;

    auto operator<=>(const EntryId&) const = default;
};

// pw "acme"
std::string to_string(const EntryId& id);
bool is_editable(std::string_view kind);

// Values are in TOML, with secrets concealed.
struct KeyChange {
    std::string key;
    std::optional<std::string> before;
    std::optional<std::string> after;
};

struct EntryChange {
    EntryId id;
    std::string_view action;  // "add", "change" or "delete"
    std::vector<KeyChange> keys;
};

class Document {
public:
    // `text` is UTF-8 that the loader accepts.
    explicit Document(std::string_view text);
    Document(const Document&) = delete;
    Document& operator=(const Document&) = delete;

    std::string text() const;
    size_t size() const { return size_; }

    const std::string* find(const EntryId& id) const;
    // The first `most`, in order of name.
    std::vector<std::string> names(const EntryId& prefix, size_t most) const;

    // The text of an entry that has only its name.
    std::string blank(const EntryId& id) const;
    // A new entry goes before `successor`, or else last.
    void put(const EntryId& id, std::string text, const EntryId* successor = nullptr);
    void erase(const EntryId& id);

    // Of entries, since the text that the document was made from.
    size_t change_count() const { return originals_.size(); }
    std::vector<EntryChange> changes(size_t first, size_t most) const;

    // Errors in text(), with the entry in place of the line.
    std::vector<std::string> explain(const std::vector<Error>& errors) const;

private:
    struct Entry {
        EntryId id;
        std::string text;
    };

    void split(std::string_view text);
    void unfold_top_keys();

    std::string line_end_;
    std::list<Entry> entries_;  // the first is what comes before any header
    std::map<EntryId, std::list<Entry>::iterator> index_;
    std::map<EntryId, std::string> originals_;  // of changed entries; empty for a new one
    size_t size_ = 0;
};

}  // namespace pwoam::config

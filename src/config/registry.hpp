// SPDX-License-Identifier: BSD-3-Clause
// Who holds each name and number, for finding duplicates and resolving references.
#pragma once

#include <map>
#include <unordered_map>

#include "config/table.hpp"

namespace pwoam::config {

// The table that holds something, as an error names it.
struct Holder {
    std::string_view section;
    std::string name;  // empty if it has none
    unsigned line = 0;
};

// `pw "acme" (line 12)`.
std::string to_string(const Holder& holder);

// The names in one section. Each table of the section is added once, in order.
class Names {
public:
    explicit Names(std::string_view section) : section_(section) {}

    // Reports a duplicate on the table's `name` key.
    void add(Table& table, const std::string& name);
    // Says that some names could not be read, so a reference that fails may well be right.
    void mark_incomplete() { complete_ = false; }
    // The index of the table called `name`. Reports an unknown name on `key`.
    std::optional<size_t> resolve(Table& table, std::string_view key, const std::string& name);

private:
    struct Entry {
        size_t index;
        unsigned line;
    };

    const std::string& suggestion(const std::string& name);

    std::string_view section_;
    std::map<std::string, Entry> entries_;
    std::unordered_map<std::string, std::string> suggestions_;
    size_t added_ = 0;
    bool complete_ = true;
};

// Runs of numbers that must not overlap. A run costs the same whatever its length.
class Ranges {
public:
    struct Clash {
        uint64_t number;  // the lowest that is taken
        Holder holder;
    };

    // Takes `count` numbers from `first` on, or none of them.
    std::optional<Clash> claim(uint64_t first, uint32_t count, Holder holder);
    // How many of the numbers from `first` to `last` are taken.
    uint64_t taken_within(uint64_t first, uint64_t last) const;

private:
    struct Run {
        uint64_t first;
        Holder holder;
    };

    std::map<uint64_t, Run> by_last_;
};

}  // namespace pwoam::config

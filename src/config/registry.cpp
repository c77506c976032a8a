// SPDX-License-Identifier: BSD-3-Clause
#include "config/registry.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "pwoam/text.hpp"

namespace pwoam::config {

std::string to_string(const Holder& holder) {
    return holder.name.empty()
               ? fmt::format("{} (line {})", holder.section, holder.line)
               : fmt::format("{} \"{}\" (line {})", holder.section, holder.name, holder.line);
}

void Names::add(Table& table, const std::string& name) {
    const size_t index = added_++;
    if (table.sound("name")) {
        const auto [entry, added] = entries_.try_emplace(name, Entry{index, table.line("name")});
        if (!added) {
            table.error("name", fmt::format("\"{}\" is already the name of the {} on line {}", name,
                                            section_, entry->second.line));
        }
    }
    if (!table.sound("name")) {
        mark_incomplete();
    }
}

std::optional<size_t> Names::resolve(Table& table, std::string_view key, const std::string& name) {
    if (!table.sound(key)) {
        return std::nullopt;
    }
    if (const auto entry = entries_.find(name); entry != entries_.end()) {
        return entry->second.index;
    }
    if (complete_) {
        table.error(key, fmt::format("no {} is named \"{}\"{}", section_, name, suggestion(name)));
    }
    return std::nullopt;
}

const std::string& Names::suggestion(const std::string& name) {
    // Each search reads every name, so a file with thousands of wrong ones gets only some.
    constexpr size_t most_searches = 100;
    const auto [entry, added] = suggestions_.try_emplace(name);
    if (added && suggestions_.size() <= most_searches) {
        std::vector<std::string_view> names;
        names.reserve(entries_.size());
        for (const auto& known : entries_) {
            names.push_back(known.first);
        }
        if (const auto meant = nearest_word(name, names)) {
            entry->second = fmt::format("; did you mean \"{}\"?", *meant);
        }
    }
    return entry->second;
}

std::optional<Ranges::Clash> Ranges::claim(uint64_t first, uint32_t count, Holder holder) {
    const uint64_t last = first + count - 1;
    const auto next = by_last_.lower_bound(first);
    if (next != by_last_.end() && next->second.first <= last) {
        return Clash{std::max(first, next->second.first), next->second.holder};
    }
    by_last_.emplace_hint(next, last, Run{first, std::move(holder)});
    return std::nullopt;
}

uint64_t Ranges::taken_within(uint64_t first, uint64_t last) const {
    uint64_t taken = 0;
    for (auto run = by_last_.lower_bound(first); run != by_last_.end() && run->second.first <= last;
         ++run) {
        taken += std::min(last, run->first) - std::max(first, run->second.first) + 1;
    }
    return taken;
}

}  // namespace pwoam::config

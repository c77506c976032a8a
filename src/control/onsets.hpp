// SPDX-License-Identifier: BSD-3-Clause
// When the causes and states of one PW began. Most begin as the PW falls, and take no room here.
#pragma once

#include <memory>

#include "control/views.hpp"

namespace pwoam::control {

class Onsets {
public:
    using Key = std::variant<defect::Finding, defect::Defect>;

    void set(Key key, WallTime since) {
        if (!entries_) {
            entries_ = std::make_unique<Entries>();
        }
        std::erase_if(*entries_, [&](const auto& entry) { return entry.first == key; });
        entries_->emplace_back(key, since);
    }

    std::optional<WallTime> find(Key key) const {
        if (!entries_) {
            return std::nullopt;
        }
        const auto found = std::ranges::find(*entries_, key, &Entries::value_type::first);
        return found == entries_->end() ? std::nullopt : std::optional(found->second);
    }

    void clear() { entries_.reset(); }

private:
    using Entries = std::vector<std::pair<Key, WallTime>>;

    std::unique_ptr<Entries> entries_;
};

}  // namespace pwoam::control

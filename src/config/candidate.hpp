// SPDX-License-Identifier: BSD-3-Clause
// The edits that an operator can make to a configuration. Each is made whole or not at all.
#pragma once

#include <functional>
#include <tl/expected.hpp>

#include "config/document.hpp"
#include "config/document_entry.hpp"

namespace pwoam::config {

struct EditFailure {
    enum class Kind { bad_value, not_found, refused };

    Kind kind{};
    std::string message;  // safe to print
};

// On success, a remark for the operator, or an empty string.
using Edited = tl::expected<std::string, EditFailure>;

class Candidate {
public:
    // Editing one member of a `count` group gives every member a table of its own.
    static constexpr int64_t largest_split = 4096;

    // Keys and values as typed.
    using Typed = std::vector<std::pair<std::string, std::string>>;

    Candidate(std::string_view text, std::string file_name, size_t size_limit)
        : document_(text), file_name_(std::move(file_name)), size_limit_(size_limit) {}

    Edited add(const EntryId& id, const Typed& settings);
    Edited set(const EntryId& id, const Typed& settings);
    // Without keys, the whole entry.
    Edited remove(const EntryId& id, const std::vector<std::string>& keys);
    // The kind may also be "ac", with the name of the circuit's PW.
    Edited shut_down(EntryId id, bool down);

    const Document& document() const { return document_; }

private:
    // To the entry's new text, which is empty to delete it.
    using Change = std::function<Edited(std::string)>;
    struct Member {
        EntryId group;
        int64_t count = 0;
        int64_t number = 0;
    };

    Edited change(const EntryId& id, const Change& make);
    Edited change_member(const Member& member, const Change& make);
    Edited with_typed(std::string text, std::string_view kind, const Typed& settings) const;
    Edited check_room(size_t removed, size_t added) const;
    std::optional<Member> member_named(const EntryId& id) const;
    std::string member_text(const Member& member) const;
    // The text of the template that the entry names, or none.
    std::string_view template_of(std::string_view entry) const;
    std::optional<std::string> effective(std::string_view entry, std::string_view key) const;

    Document document_;
    std::string file_name_;
    size_t size_limit_;
};

}  // namespace pwoam::config

// SPDX-License-Identifier: BSD-3-Clause
// All PWs of one peer: finds those that a message is about, and reports their bindings.
#pragma once

#include <map>
#include <tuple>
#include <unordered_map>

#include "pwoam/ldp/labels.hpp"
#include "pwoam/ldp/pw_groups.hpp"

namespace pwoam::ldp {

// The caller's name for a PW.
using Handle = const void*;

struct BindingChange {
    Handle pw;
    signalling::Binding binding;
};

class PwTable {
public:
    // Mappings for PWs that we do not have are kept, up to this many.
    static constexpr size_t max_unclaimed = size_t{1} << 18;
    // And up to this many for one PW ID or pair of attachments, in different PW types.
    static constexpr size_t max_types = 32;

    PwTable(LabelAllocator& labels, Send send) : labels_(labels), send_(std::move(send)) {}

    // No two PWs may have the same FEC.
    void add(Handle pw, const signalling::Offer& offer);
    void remove(Handle pw, Time now);
    void set_status(Handle pw, uint32_t status);
    void notify_by_group(bool enabled) { groups_.enable(enabled); }

    // Why there is no session, which is then every PW's obstacle; empty when there is one.
    void set_outage(std::string outage);
    // A label message or a notification that has no fault.
    void receive(const Message& message, Time now);

    // Sends what is due, for a bounded number of PWs so that the caller stays responsive.
    std::vector<BindingChange> settle(Time now);
    Time deadline(Time now) const;

    size_t size() const { return by_handle_.size(); }
    size_t bound() const { return bound_; }
    size_t unclaimed() const { return unclaimed_; }

private:
    // Whether it is ours or the peer's, whether of FEC 129, and the group ID.
    using Group = std::tuple<bool, bool, uint32_t>;
    struct Entry {
        PwExchange exchange;
        Handle pw = nullptr;
        std::optional<signalling::Binding> reported;
        std::optional<Group> our_group;  // as filed in by_group_
        std::optional<Group> their_group;
        Time waits_until = Time::max();  // for a renegotiation
        bool queued = false;
        bool unclaimed = false;
    };
    // The key ends with the PW type, so entries that differ only in that are neighbours.
    using Entries = std::map<std::string, Entry>;
    using Place = Entries::iterator;
    struct LateRelease {
        Time due;
        PwFec fec;
        std::optional<uint32_t> label;
    };

    void take_mapping(const Message& message);
    void take_request(const Message& message);
    void take_withdraw(const Message& message, Time now);
    void for_each_named(const Message& message, const std::function<void(PwExchange&)>& act);
    bool has_room_for(const std::string& key) const;
    void refile(Place place, std::optional<Group>& filed, std::optional<Group> group);
    void touch(Place place);
    void touch_with_other_types(Place place);
    void send_late_releases(Time now);
    void end_waits(Time now);
    void retry_labels(Time now);
    signalling::Binding advance(Place place, Time now);
    std::string type_mismatch(Place place);
    void set_reported(Entry& entry, std::optional<signalling::Binding> binding);

    LabelAllocator& labels_;
    Send send_;
    Entries entries_;
    PwGroups groups_;
    std::unordered_map<Handle, Place> by_handle_;
    std::map<std::pair<Group, std::string_view>, Place> by_group_;
    std::deque<std::pair<Time, std::string>> waits_;
    std::deque<Place> queue_;
    std::deque<LateRelease> late_releases_;
    std::string outage_;
    size_t bound_ = 0;
    size_t unclaimed_ = 0;
    bool overflowed_ = false;
    bool lacks_labels_ = false;
};

}  // namespace pwoam::ldp

// SPDX-License-Identifier: BSD-3-Clause
// What has happened lately. The node, its peers and its PWs each have a ring, so that a million PWs
// or a thousand peers falling do not push out the failure that felled them.
#pragma once

#include <deque>
#include <functional>
#include <string>

#include "control/history.hpp"

namespace pwoam::control {

enum class EventKind : uint8_t { pw, bfd, ldp, l2tp, port, tunnel, alarm, fault, config, counters };
inline constexpr std::array<std::string_view, 10> event_kind_names{
    "pw", "bfd", "ldp", "l2tp", "port", "tunnel", "alarm", "fault", "config", "counters"};

struct Event {
    uint64_t sequence = 0;  // from 1, without gaps
    WallTime time;
    EventKind kind{};
    std::string name;
    std::string_view state;
    std::string reason;              // of a PW: only what its cause does not say
    std::optional<PwChange> change;  // of a PW
};

class Events {
public:
    static constexpr size_t longest_reason = 500;

    using Filter = std::function<bool(const Event&)>;

    // `state` is a literal, such as "down" or "committed". The other texts may hold any bytes, but
    // no secret.
    void record(EventKind kind, std::string_view name, std::string_view state,
                std::string_view reason);
    // Formats nothing.
    void record(std::string_view pw, PwChange change, std::string_view particulars);

    uint64_t last_sequence() const { return last_sequence_; }
    // These two give the oldest first, and pointers that hold until the next record().
    // A fifth of `count` is reserved for the node's ring, and a fifth for the peers'.
    std::vector<const Event*> latest(size_t count, const Filter& wanted) const;
    // The first `count` that are still kept.
    std::vector<const Event*> after(uint64_t sequence, size_t count) const;

    // Called once, from within the next record(), so it must not touch the node.
    std::function<void()> on_next;

private:
    struct Ring {
        size_t capacity = 0;
        std::deque<Event> events;
    };

    Ring& ring_of(EventKind kind);
    void push(Event event);

    Ring of_node_{.capacity = 1000};
    Ring of_peers_{.capacity = 1000};
    Ring of_pws_{.capacity = 10'000};
    uint64_t last_sequence_ = 0;
};

}  // namespace pwoam::control

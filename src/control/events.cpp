// SPDX-License-Identifier: BSD-3-Clause
#include "control/events.hpp"

#include <algorithm>
#include <utility>

namespace pwoam::control {
namespace {

using Selection = std::vector<const Event*>;

Selection newest_first(const std::deque<Event>& ring, size_t count, const Events::Filter& wanted) {
    Selection found;
    for (auto each = ring.rbegin(); each != ring.rend() && found.size() < count; ++each) {
        if (wanted(*each)) {
            found.push_back(&*each);
        }
    }
    return found;
}

}  // namespace

void Events::record(EventKind kind, std::string_view name, std::string_view state,
                    std::string_view reason) {
    push({.time = std::chrono::floor<std::chrono::microseconds>(std::chrono::system_clock::now()),
          .kind = kind,
          .name = std::string(name),
          .state = state,
          .reason = std::string(reason.substr(0, longest_reason))});
}

void Events::record(std::string_view pw, PwChange change, std::string_view particulars) {
    push({.time = change.time(),
          .kind = EventKind::pw,
          .name = std::string(pw),
          .state = is_up(change.cause()) ? "up" : "down",
          .reason = std::string(particulars.substr(0, longest_reason)),
          .change = change});
}

Events::Ring& Events::ring_of(EventKind kind) {
    switch (kind) {
        case EventKind::pw:
            return of_pws_;
        case EventKind::bfd:
        case EventKind::ldp:
        case EventKind::l2tp:
        case EventKind::alarm:
            return of_peers_;
        default:
            return of_node_;
    }
}

void Events::push(Event event) {
    Ring& ring = ring_of(event.kind);
    if (ring.events.size() == ring.capacity) {
        ring.events.pop_front();
    }
    event.sequence = ++last_sequence_;
    ring.events.push_back(std::move(event));
    if (on_next) {
        std::exchange(on_next, {})();
    }
}

Selection Events::latest(size_t count, const Filter& wanted) const {
    Selection found;
    Selection rivals = newest_first(of_pws_.events, count, wanted);
    for (const Ring* ring : {&of_node_, &of_peers_}) {
        size_t taken = 0;
        for (const Event* event : newest_first(ring->events, count, wanted)) {
            (taken++ < count / 5 ? found : rivals).push_back(event);
        }
    }
    std::ranges::sort(rivals, std::greater(), &Event::sequence);
    rivals.resize(std::min(rivals.size(), count - found.size()));
    found.insert(found.end(), rivals.begin(), rivals.end());
    std::ranges::sort(found, {}, &Event::sequence);
    return found;
}

Selection Events::after(uint64_t sequence, size_t count) const {
    Selection found;
    for (const Ring* ring : {&of_node_, &of_peers_, &of_pws_}) {
        auto each = std::ranges::upper_bound(ring->events, sequence, {}, &Event::sequence);
        for (size_t taken = 0; taken < count && each != ring->events.end(); ++taken, ++each) {
            found.push_back(&*each);
        }
    }
    std::ranges::sort(found, {}, &Event::sequence);
    found.resize(std::min(found.size(), count));
    return found;
}

}  // namespace pwoam::control

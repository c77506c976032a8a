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
    push(of_others_, kept_of_others,
         {.time = std::chrono::floor<std::chrono::microseconds>(std::chrono::system_clock::now()),
          .kind = kind,
          .name = std::string(name),
          .state = state,
          .reason = std::string(reason.substr(0, longest_reason))});
}

void Events::record(std::string_view pw, PwChange change, std::string_view particulars) {
    push(of_pws_, kept_of_pws,
         {.time = change.time(),
          .kind = EventKind::pw,
          .name = std::string(pw),
          .state = is_up(change.cause()) ? "up" : "down",
          .reason = std::string(particulars.substr(0, longest_reason)),
          .change = change});
}

void Events::push(std::deque<Event>& ring, size_t capacity, Event event) {
    if (ring.size() == capacity) {
        ring.pop_front();
    }
    event.sequence = ++last_sequence_;
    ring.push_back(std::move(event));
    if (on_next) {
        std::exchange(on_next, {})();
    }
}

Selection Events::latest(size_t count, const Filter& wanted) const {
    Selection found = newest_first(of_others_, count, wanted);
    const size_t reserved = std::min(found.size(), count / 5);
    std::ranges::copy(newest_first(of_pws_, count, wanted), std::back_inserter(found));
    std::ranges::sort(std::span(found).subspan(reserved), std::greater(), &Event::sequence);
    found.resize(std::min(found.size(), count));
    std::ranges::sort(found, {}, &Event::sequence);
    return found;
}

Selection Events::after(uint64_t sequence, size_t count) const {
    auto pw = std::ranges::upper_bound(of_pws_, sequence, {}, &Event::sequence);
    auto other = std::ranges::upper_bound(of_others_, sequence, {}, &Event::sequence);
    Selection found;
    while (found.size() < count && (pw != of_pws_.end() || other != of_others_.end())) {
        const bool pw_is_next =
            other == of_others_.end() || (pw != of_pws_.end() && pw->sequence < other->sequence);
        found.push_back(pw_is_next ? &*pw++ : &*other++);
    }
    return found;
}

}  // namespace pwoam::control

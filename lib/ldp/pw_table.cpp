// SPDX-License-Identifier: BSD-3-Clause
#include "pwoam/ldp/pw_table.hpp"

#include <fmt/format.h>

namespace pwoam::ldp {
namespace {

using namespace std::chrono_literals;

constexpr size_t batch = 1024;
constexpr Duration label_retry = 1s;
constexpr Duration late_release_delay = 500ms;
constexpr Duration renegotiation_patience = 30s;

// `ends` is as we see them.
std::string make_key(uint32_t id, const std::optional<signalling::Attachments>& ends,
                     uint16_t type) {
    wire::Writer key;
    key.u8(ends ? 1 : 0);
    if (ends) {
        for (const auto* identifier : {&ends->agi, &ends->local_aii, &ends->remote_aii}) {
            key.u8(identifier->value.empty() ? 0 : identifier->type);
            key.u8(static_cast<uint8_t>(identifier->value.size()));
            key.bytes(identifier->value);
        }
    } else {
        key.u32(id);
    }
    key.u16(type);
    return {key.view().begin(), key.view().end()};
}

// For a FEC that names the peer's label, and so has the peer's end first.
std::string key_of_theirs(const PwFec& fec) {
    auto ends = fec.attachments;
    if (ends) {
        std::swap(ends->local_aii, ends->remote_aii);
    }
    return make_key(fec.id.value_or(0), ends, fec.type);
}

std::string key_of_ours(const PwFec& fec) {
    return make_key(fec.id.value_or(0), fec.attachments, fec.type);
}

// The entries whose keys differ from this one's only in the PW type, and itself.
auto of_any_type(auto& entries, auto place) {
    const std::string_view stem(place->first.data(), place->first.size() - 2);
    auto first = place;
    while (first != entries.begin() && std::prev(first)->first.starts_with(stem)) {
        --first;
    }
    while (place != entries.end() && place->first.starts_with(stem)) {
        ++place;
    }
    return std::pair(first, place);
}

}  // namespace

void PwTable::add(Handle pw, const signalling::Offer& offer) {
    const Place place = entries_.try_emplace(make_key(offer.id, offer.fec129, offer.type)).first;
    PwExchange& exchange = place->second.exchange;
    place->second.pw = pw;
    by_handle_.emplace(pw, place);
    exchange.add(offer);
    groups_.add(exchange);
    if (overflowed_ && !exchange.remote()) {
        exchange.request(send_);
    }
    touch(place);
}

void PwTable::remove(Handle pw, Time now) {
    const Place place = by_handle_.at(pw);
    Entry& entry = place->second;
    by_handle_.erase(pw);
    if (entry.exchange.label() != 0) {
        labels_.free(entry.exchange.label(), now);
    }
    groups_.remove(entry.exchange);
    entry.exchange.remove(send_);
    entry.pw = nullptr;
    entry.waits_until = Time::max();
    set_reported(entry, std::nullopt);
    touch(place);
}

void PwTable::set_status(Handle pw, uint32_t status) {
    const Place place = by_handle_.at(pw);
    if (status != place->second.exchange.status()) {
        groups_.set_status(place->second.exchange, status);
        touch(place);
    }
}

void PwTable::set_outage(std::string outage) {
    if (outage == outage_) {
        return;
    }
    outage_ = std::move(outage);
    overflowed_ = false;
    late_releases_.clear();
    for (auto place = entries_.begin(); place != entries_.end(); ++place) {
        place->second.exchange.forget_session();
        touch(place);
    }
}

void PwTable::receive(const Message& message, Time now) {
    switch (message.type) {
        case MessageType::label_mapping:
            take_mapping(message);
            break;
        case MessageType::label_request:
            take_request(message);
            break;
        case MessageType::label_withdraw:
            take_withdraw(message, now);
            break;
        case MessageType::label_release:
            for_each_named(message, [&](PwExchange& pw) { pw.take_release(message); });
            break;
        case MessageType::notification:
            if (message.pw_status) {
                for_each_named(message,
                               [&](PwExchange& pw) { pw.take_status(*message.pw_status); });
            }
            break;
        default:
            break;
    }
}

void PwTable::take_mapping(const Message& message) {
    if (!message.pw || message.pw->is_group_wildcard()) {
        return;
    }
    const std::string key = key_of_theirs(*message.pw);
    if (!has_room_for(key)) {
        overflowed_ = true;
        send_(release_of(*message.pw, message.label,
                         message.pw->generalized ? Code::unknown_tai : Code::no_label_resources));
        return;
    }
    const Place place = entries_.try_emplace(key).first;
    place->second.exchange.take_mapping(message, send_);
    touch_with_other_types(place);
}

bool PwTable::has_room_for(const std::string& key) const {
    if (entries_.contains(key)) {
        return true;
    }
    const std::string stem = key.substr(0, key.size() - 2);
    size_t types = 0;
    for (auto other = entries_.lower_bound(stem);
         other != entries_.end() && other->first.starts_with(stem); ++other) {
        ++types;
    }
    return unclaimed_ < max_unclaimed && types < max_types;
}

void PwTable::take_request(const Message& message) {
    if (message.pw) {
        // Vendors differ on which end of FEC 129 a request names first.
        for (const std::string& key : {key_of_theirs(*message.pw), key_of_ours(*message.pw)}) {
            const auto place = entries_.find(key);
            if (place != entries_.end() && place->second.exchange.offer()) {
                place->second.exchange.take_request(message.id);
                touch(place);
                return;
            }
        }
    }
    send_({.type = MessageType::notification,
           .status = Status{Code::no_route, false, message.id, message.type}});
}

void PwTable::take_withdraw(const Message& message, Time now) {
    const Code why = message.status ? message.status->code : Code::success;
    const bool for_c_bit = why == Code::wrong_c_bit || why == Code::old_wrong_c_bit;
    for_each_named(message, [&](PwExchange& pw) { pw.take_withdraw(message.label, for_c_bit); });
    if (!message.pw) {
        send_({.type = MessageType::label_release,
               .fec_bytes = message.fec_bytes,
               .label = message.label});
    } else if (for_c_bit && late_releases_.size() < max_unclaimed) {
        late_releases_.push_back({now + late_release_delay, *message.pw, message.label});
    } else {
        send_(release_of(*message.pw, message.label));
    }
}

// RFC 8077 section 7.2 wants no answer to a withdrawal for a wrong C-bit, but FRR holds its new
// mapping back until it has one. So a peer that stays silent gets the Release after all.
void PwTable::send_late_releases(Time now) {
    for (; !late_releases_.empty() && late_releases_.front().due <= now;
         late_releases_.pop_front()) {
        const LateRelease& late = late_releases_.front();
        const auto place = entries_.find(key_of_theirs(late.fec));
        if (place == entries_.end() || !place->second.exchange.remote()) {
            send_(release_of(late.fec, late.label));
        }
    }
}

void PwTable::for_each_named(const Message& message, const std::function<void(PwExchange&)>& act) {
    // A Release is about our labels, and so about our groups.
    const bool ours = message.type == MessageType::label_release;
    if (message.pw && !message.pw->is_group_wildcard()) {
        const auto place =
            entries_.find(ours ? key_of_ours(*message.pw) : key_of_theirs(*message.pw));
        if (place != entries_.end()) {
            act(place->second.exchange);
            touch_with_other_types(place);
        }
    } else if (message.pw || message.all_fecs) {
        const Group first =
            message.pw ? Group{ours, message.pw->generalized, message.pw->group_id.value_or(0)}
                       : Group{ours, false, 0};
        const Group last = message.pw ? first : Group{ours, true, UINT32_MAX};
        std::vector<Place> named;  // acting on them changes the index
        for (auto member = by_group_.lower_bound({first, {}});
             member != by_group_.end() && member->first.first <= last; ++member) {
            named.push_back(member->second);
        }
        for (const Place place : named) {
            act(place->second.exchange);
            touch_with_other_types(place);
        }
    }
}

void PwTable::refile(Place place, std::optional<Group>& filed, std::optional<Group> group) {
    if (filed == group) {
        return;
    }
    if (filed) {
        by_group_.erase({*filed, place->first});
    }
    if (group) {
        by_group_.emplace(std::pair(*group, std::string_view(place->first)), place);
    }
    filed = group;
}

void PwTable::touch(Place place) {
    Entry& entry = place->second;
    std::optional<Group> ours;
    std::optional<Group> theirs;
    if (const auto& offer = entry.exchange.offer()) {
        ours = Group{true, offer->fec129.has_value(), offer->group_id};
    } else if (!entry.exchange.holds_nothing()) {
        ours = entry.our_group;  // a wildcard may answer the withdrawal
    }
    if (const auto& remote = entry.exchange.remote()) {
        theirs = Group{false, remote->fec.generalized, remote->fec.group_id.value_or(0)};
    }
    refile(place, entry.our_group, ours);
    refile(place, entry.their_group, theirs);
    unclaimed_ -= entry.unclaimed ? 1 : 0;
    entry.unclaimed = !entry.exchange.offer() && entry.exchange.remote();
    unclaimed_ += entry.unclaimed ? 1 : 0;
    if (!std::exchange(entry.queued, true)) {
        queue_.push_back(place);
    }
}

void PwTable::touch_with_other_types(Place place) {
    for (auto [other, end] = of_any_type(entries_, place); other != end; ++other) {
        touch(other);
    }
}

void PwTable::end_waits(Time now) {
    for (; !waits_.empty() && waits_.front().first <= now; waits_.pop_front()) {
        const auto place = entries_.find(waits_.front().second);
        if (place != entries_.end() && place->second.waits_until <= now) {
            place->second.waits_until = Time::max();
            place->second.exchange.stop_waiting();
            touch(place);
        }
    }
}

void PwTable::retry_labels(Time now) {
    if (!lacks_labels_ || !labels_.has_free(now)) {
        return;
    }
    lacks_labels_ = false;
    for (const auto& [pw, place] : by_handle_) {
        if (place->second.exchange.label() == 0) {
            touch(place);
        }
    }
}

std::vector<BindingChange> PwTable::settle(Time now) {
    send_late_releases(now);
    end_waits(now);
    retry_labels(now);
    groups_.notify(send_);
    std::vector<BindingChange> changes;
    for (size_t done = 0; done < batch && !queue_.empty(); ++done) {
        const Place place = queue_.front();
        queue_.pop_front();
        Entry& entry = place->second;
        entry.queued = false;
        if (entry.exchange.holds_nothing()) {
            refile(place, entry.our_group, std::nullopt);
            refile(place, entry.their_group, std::nullopt);
            entries_.erase(place);
        } else if (entry.exchange.offer()) {
            if (signalling::Binding binding = advance(place, now); binding != entry.reported) {
                set_reported(entry, binding);
                changes.push_back({entry.pw, std::move(binding)});
            }
        }
    }
    return changes;
}

Time PwTable::deadline(Time now) const {
    if (!queue_.empty()) {
        return now;
    }
    return std::min({late_releases_.empty() ? Time::max() : late_releases_.front().due,
                     waits_.empty() ? Time::max() : waits_.front().first,
                     lacks_labels_ ? now + label_retry : Time::max()});
}

signalling::Binding PwTable::advance(Place place, Time now) {
    PwExchange& exchange = place->second.exchange;
    if (exchange.label() == 0) {
        exchange.set_label(labels_.allot(now).value_or(0));
    }
    std::string obstacle = outage_;
    if (exchange.label() == 0) {
        lacks_labels_ = true;
        obstacle =
            fmt::format("no free label from {} to {}", labels_.range().first, labels_.range().last);
    } else if (outage_.empty()) {
        exchange.speak(send_);
        obstacle = exchange.remote() ? "" : type_mismatch(place);
        if (obstacle.empty()) {
            obstacle = exchange.obstacle();
        }
    }
    if (Time& until = place->second.waits_until; !exchange.is_renegotiating()) {
        until = Time::max();
    } else if (until == Time::max()) {
        until = now + renegotiation_patience;
        waits_.emplace_back(until, place->first);
    }
    signalling::Binding binding = exchange.binding();
    binding.obstacle = std::move(obstacle);
    if (!outage_.empty() && exchange.label() != 0) {
        binding.loss = signalling::Loss::session;
    }
    return binding;
}

std::string PwTable::type_mismatch(Place place) {
    for (auto [other, end] = of_any_type(entries_, place); other != end; ++other) {
        if (other->second.unclaimed) {
            return fmt::format("PW type mismatch: local {}, remote {}",
                               pw_type_name(place->second.exchange.offer()->type),
                               pw_type_name(other->second.exchange.remote()->fec.type));
        }
    }
    return {};
}

void PwTable::set_reported(Entry& entry, std::optional<signalling::Binding> binding) {
    const auto count = [&] { return entry.reported && entry.reported->obstacle.empty() ? 1U : 0U; };
    bound_ -= count();
    entry.reported = std::move(binding);
    bound_ += count();
}

}  // namespace pwoam::ldp

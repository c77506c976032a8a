// SPDX-License-Identifier: BSD-3-Clause
#include "decode/pseudowires.hpp"

namespace pwoam::decode {
namespace {

std::optional<Framing> framing_at(Pseudowire& pw, const wire::IpAddress& receiver) {
    const End& end = *pw.end_at(receiver);
    if (end.has_hidden_avps) {
        return std::nullopt;
    }
    // One C bit of zero settles it for both directions (RFC 8077 section 7.2).
    const bool declined = pw.protocol == Protocol::ldp &&
                          std::ranges::any_of(pw.ends, [](const std::optional<End>& either) {
                              return either && either->ended.empty() && !either->control_word;
                          });
    // In L2TPv3 only the caller names the type.
    const std::optional<End>& other = pw.ends[receiver == pw.addresses[0] ? 1 : 0];
    return Framing{pw.name, end.control_word && !declined, end.cookie,
                   end.vccv.value_or(vccv::Capabilities()).cc,
                   end.type || !other ? end.type : other->type};
}

}  // namespace

Pseudowires::Key Pseudowires::key_of(Protocol protocol, const Place& place,
                                     const std::string& name) {
    const auto [low, high] = std::minmax(*place.source, *place.destination);
    return {protocol, low, high, name};
}

Pseudowire* Pseudowires::find(Protocol protocol, const Place& place, const std::string& name) {
    const auto found = all_.find(key_of(protocol, place, name));
    return found == all_.end() ? nullptr : &found->second;
}

Pseudowire& Pseudowires::find_or_add(Protocol protocol, const Place& place,
                                     const std::string& name) {
    const auto [entry, is_new] = all_.try_emplace(key_of(protocol, place, name));
    auto& [key, pw] = *entry;
    if (is_new) {
        pw = {
            .protocol = protocol, .name = name, .addresses = {std::get<1>(key), std::get<2>(key)}};
        in_order_.push_back(&pw);
    }
    return pw;
}

void Pseudowires::for_each_between(Protocol protocol, const Place& place,
                                   const std::function<void(Pseudowire&)>& visit) {
    const Key first = key_of(protocol, place, "");
    for (auto entry = all_.lower_bound(first); entry != all_.end(); ++entry) {
        Pseudowire& pw = entry->second;
        if (Key{pw.protocol, pw.addresses[0], pw.addresses[1], ""} != first) {
            break;
        }
        visit(pw);
    }
}

void Pseudowires::end_all_between(Protocol protocol, const Place& place, const std::string& how) {
    for_each_between(protocol, place, [&](Pseudowire& pw) {
        for (std::optional<End>& end : pw.ends) {
            if (end && end->ended.empty()) {
                end->ended = how;
            }
        }
    });
}

void Pseudowires::offer(Pseudowire& pw, const Place& place, End end) {
    const wire::IpAddress& sender = *place.source;
    std::optional<End>& current = pw.end_at(sender);
    if (current && owner(pw.protocol, current->demux, sender) == &pw) {
        const auto former = owners_.find({pw.protocol, current->demux});
        former->second.erase(sender);
        if (former->second.empty()) {
            owners_.erase(former);
        }
    }
    owners_[{pw.protocol, end.demux}][sender] = &pw;
    end.frame = place.frame;
    current = std::move(end);
}

Pseudowire* Pseudowires::owner(Protocol protocol, uint32_t demux,
                               const wire::IpAddress& receiver) const {
    const auto routers = owners_.find({protocol, demux});
    if (routers == owners_.end()) {
        return nullptr;
    }
    const auto found = routers->second.find(receiver);
    return found == routers->second.end() ? nullptr : found->second;
}

std::optional<Framing> Pseudowires::framing(Protocol protocol, uint32_t demux,
                                            const std::optional<wire::IpAddress>& receiver) const {
    if (Pseudowire* pw = receiver ? owner(protocol, demux, *receiver) : nullptr) {
        return framing_at(*pw, *receiver);
    }
    const auto routers = owners_.find({protocol, demux});
    if (protocol == Protocol::l2tp || routers == owners_.end()) {
        return std::nullopt;
    }
    std::optional<Framing> agreed;
    for (const auto& [router, pw] : routers->second) {
        const Framing one = *framing_at(*pw, router);
        agreed = agreed.value_or(one);
        if (one.control_word != agreed->control_word) {
            return std::nullopt;
        }
        agreed->advertised = agreed->advertised | one.advertised;
        if (one.type != agreed->type) {
            agreed->type.reset();
        }
        if (one.pw != agreed->pw) {
            agreed->pw.clear();
        }
    }
    return agreed;
}

bool Pseudowires::takes_flow_label(uint32_t label) const {
    const auto routers = owners_.find({Protocol::ldp, label});
    return routers != owners_.end() && std::ranges::any_of(routers->second, [](const auto& entry) {
               return entry.second->end_at(entry.first)->takes_flow_label;
           });
}

void Pseudowires::summarise(const Sink& sink) const {
    for (const Pseudowire* pw : in_order_) {
        sink({}, summary_of(*pw));
    }
}

}  // namespace pwoam::decode

// SPDX-License-Identifier: BSD-3-Clause
#include "control/profiles.hpp"

#include <set>

namespace pwoam::control {

Profiles::Key Profiles::key_of(const ProfileSpec& spec) {
    const engine::Profile& profile = spec.profile;
    Key key{spec.peer, spec.keychain, profile.transport, {}, profile.channel};
    if (profile.transport == engine::Transport::pseudowire) {
        key.psn = profile.path.psn;
    } else {
        key.local_address = profile.path.local_address;
        key.peer_address = profile.path.peer_address;
    }
    if (profile.transport == engine::Transport::single_hop) {
        key.single_hop_port = profile.path.port;
    }
    return key;
}

Profiles::Handle Profiles::use(const ProfileSpec& spec) {
    const auto [place, is_new] = installed_.try_emplace(key_of(spec));
    std::shared_ptr<Entry> entry = place->second.lock();
    if (is_new) {
        auto id = static_cast<engine::ProfileId>(installed_.size() - 1);
        if (!free_ids_.empty()) {
            id = free_ids_.back();
            free_ids_.pop_back();
        }
        datapath_.prepare_profile(id);
        entry.reset(new Entry{spec, id}, [this, where = place](const Entry* unused) {
            free_ids_.push_back(unused->id);
            installed_.erase(where);
            delete unused;
        });
        place->second = entry;
    }
    if (is_new || entry->keys != spec.keys) {
        entry->keys = spec.keys;
        datapath_.broadcast(engine::SetKeys{entry->id, spec.keys});
    }
    if (is_new || entry->profile != spec.profile) {
        entry->profile = spec.profile;
        datapath_.broadcast(engine::SetProfile{entry->id, spec.profile});
    }
    return entry;
}

void Profiles::set_next_hop(const std::string& peer, const std::optional<wire::MacAddress>& mac) {
    const auto first = installed_.lower_bound(std::string_view(peer));
    for (auto each = first; each != installed_.end() && each->first.peer == peer; ++each) {
        const std::shared_ptr<Entry> entry = each->second.lock();
        entry->profile.path.next_hop_mac = mac.value_or(wire::MacAddress{});
        entry->profile.path.awaits_next_hop = !mac;
        datapath_.broadcast(engine::SetProfile{entry->id, entry->profile});
    }
}

bool Profiles::can_hold(const std::vector<ProfileSpec>& wanted, bool with_successors) const {
    std::set<Key> missing;
    for (const ProfileSpec& spec : wanted) {
        if (Key key = key_of(spec); !installed_.contains(key)) {
            missing.insert(std::move(key));
        }
    }
    return installed_.size() * (with_successors ? 2 : 1) + missing.size() <=
           datapath::Datapath::max_profiles;
}

}  // namespace pwoam::control

// SPDX-License-Identifier: BSD-3-Clause
#include "control/profiles.hpp"

#include <set>

namespace pwoam::control {

Profiles::Key Profiles::key_of(const std::string& peer, const engine::Profile& profile) {
    Key key{.peer = peer, .transport = profile.transport, .channel = profile.channel};
    if (profile.transport != engine::Transport::pseudowire) {
        key.local_address = profile.path.local_address;
        key.peer_address = profile.path.peer_address;
    }
    if (profile.transport == engine::Transport::single_hop) {
        key.single_hop_port = profile.path.port;
    }
    return key;
}

Profiles::Handle Profiles::use(const std::string& peer, const engine::Profile& profile) {
    const auto [place, is_new] = installed_.try_emplace(key_of(peer, profile));
    std::shared_ptr<Entry> entry = place->second.lock();
    if (is_new) {
        auto id = static_cast<engine::ProfileId>(installed_.size() - 1);
        if (!free_ids_.empty()) {
            id = free_ids_.back();
            free_ids_.pop_back();
        }
        datapath_.prepare_profile(id);
        entry.reset(new Entry{id}, [this, where = place](const Entry* unused) {
            free_ids_.push_back(unused->id);
            installed_.erase(where);
            delete unused;
        });
        place->second = entry;
    }
    if (is_new || entry->profile != profile) {
        entry->profile = profile;
        datapath_.broadcast(engine::SetProfile{entry->id, profile});
    }
    return entry;
}

bool Profiles::can_hold(const std::vector<std::pair<std::string, engine::Profile>>& wanted) const {
    std::set<Key> missing;
    for (const auto& [peer, profile] : wanted) {
        if (Key key = key_of(peer, profile); !installed_.contains(key)) {
            missing.insert(std::move(key));
        }
    }
    return installed_.size() + missing.size() <= datapath::Datapath::max_profiles;
}

}  // namespace pwoam::control

// SPDX-License-Identifier: BSD-3-Clause
// Allots the workers' profiles: one for each peer and way of reaching it, shared by its sessions.
#pragma once

#include <map>

#include "datapath/datapath.hpp"

namespace pwoam::control {

class Profiles {
    // Sessions under one key can follow any change of path together, without a restart.
    struct Key {
        std::string peer;
        engine::Transport transport;
        vccv::Channel channel;
        wire::IpAddress local_address;
        wire::IpAddress peer_address;
        uint8_t single_hop_port;

        auto operator<=>(const Key&) const = default;
    };

public:
    struct Entry {
        engine::ProfileId id;
        engine::Profile profile;
    };
    // The profile is free again when the last handle has gone.
    using Handle = std::shared_ptr<const Entry>;

    explicit Profiles(datapath::Datapath& datapath) : datapath_(datapath) {}

    // Installs the profile, or brings the installed one up to date.
    Handle use(const std::string& peer, const engine::Profile& profile);

    // Whether there is room for all of these beside what is installed.
    bool can_hold(const std::vector<std::pair<std::string, engine::Profile>>& wanted) const;

private:
    static Key key_of(const std::string& peer, const engine::Profile& profile);

    datapath::Datapath& datapath_;
    std::map<Key, std::weak_ptr<Entry>> installed_;
    std::vector<engine::ProfileId> free_ids_;
};

}  // namespace pwoam::control

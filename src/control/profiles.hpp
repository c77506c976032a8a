// SPDX-License-Identifier: BSD-3-Clause
// Allots the workers' profiles: one for each peer and way of reaching it, shared by its sessions.
#pragma once

#include <map>

#include "datapath/datapath.hpp"

namespace pwoam::control {

struct ProfileSpec {
    std::string peer;
    engine::Profile profile;
    std::string keychain;  // empty for none
    bfd::KeyChain keys;
};

class Profiles {
    // Sessions under one key can follow any change of path together, without a restart.
    struct Key {
        std::string peer;
        std::string keychain;
        engine::Transport transport;
        vccv::Psn psn;
        vccv::Channel channel;
        wire::IpAddress local_address;
        wire::IpAddress peer_address;
        uint8_t single_hop_port;

        auto operator<=>(const Key&) const = default;
        auto operator<=>(std::string_view name) const { return peer <=> name; }
    };

public:
    struct Entry : ProfileSpec {
        engine::ProfileId id;
    };
    // The profile is free again when the last handle has gone.
    using Handle = std::shared_ptr<const Entry>;

    explicit Profiles(datapath::Datapath& datapath) : datapath_(datapath) {}

    // Installs the profile, or brings the installed one up to date.
    Handle use(const ProfileSpec& spec);

    // Moves every session of the peer to a new next hop.
    void set_next_hop(const std::string& peer, const std::optional<wire::MacAddress>& mac);

    // Whether there is room for all of these beside what is installed and, with
    // `with_successors`, beside a replacement for each installed one too.
    bool can_hold(const std::vector<ProfileSpec>& wanted, bool with_successors = false) const;

private:
    static Key key_of(const ProfileSpec& spec);

    datapath::Datapath& datapath_;
    std::map<Key, std::weak_ptr<Entry>, std::less<>> installed_;
    std::vector<engine::ProfileId> free_ids_;
};

}  // namespace pwoam::control

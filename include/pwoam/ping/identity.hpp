// SPDX-License-Identifier: BSD-3-Clause
// Which of our pseudowires a FEC names.
#pragma once

#include <map>

#include "pwoam/ping/fec.hpp"

namespace pwoam::ping {

struct Attachments {
    AttachmentId agi;
    AttachmentId local_aii;
    AttachmentId remote_aii;
};

// All that a FEC can say about one PW, seen from our end.
struct Identity {
    wire::IpAddress router_id;
    uint32_t global_id = 0;
    wire::IpAddress local;
    wire::IpAddress peer;
    uint32_t pw_id = 0;
    uint16_t pw_type = 0;
    std::optional<Attachments> attachments;
    uint32_t peer_global_id = 0;

    // The PW whose ID, and the last four bytes of whose AIIs, are higher by `steps`.
    Identity stepped(uint32_t steps) const;

    // For our requests. fec129() needs `attachments`.
    Fec128 fec128() const;
    Fec129 fec129() const;
    StaticFec static_fec() const;

    // For the peer's requests. A Fec128 must have its sender filled in.
    bool is_named_by(const Fec& fec) const;
};

// A run of PWs costs one entry, and a search is logarithmic in the number of runs.
class Directory {
public:
    // The PWs from `first` to first.stepped(count - 1).
    void add(const Identity& first, uint32_t count);
    bool has(const Fec& fec) const;

private:
    // What the PWs of a run share, and the number that tells them apart.
    using Key = std::pair<std::string, uint32_t>;
    struct Run {
        Identity first;
        uint32_t count;
    };

    static Key key_of(const Fec128& fec);
    static Key key_of(const Fec129& fec);
    static Key key_of(const StaticFec& fec);

    std::map<Key, Run> runs_;
};

}  // namespace pwoam::ping

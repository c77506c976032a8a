// SPDX-License-Identifier: BSD-3-Clause
// What goes into an engine and what comes out, other than frames. All are plain values, so they
// can cross a ring between cores.
#pragma once

#include <variant>

#include "pwoam/bfd/session.hpp"
#include "pwoam/vccv/encapsulation.hpp"

namespace pwoam::engine {

// A session's index in one engine's tables. The caller allots slots, from 1 upwards.
using Slot = uint32_t;
using ProfileId = uint16_t;

// A slot is reused under a new generation, so a late report cannot be taken for its successor's.
struct SessionId {
    Slot slot = 0;
    uint32_t generation = 0;
};

// The worker that owns the PW with this local label. It depends on the low byte alone, so a NIC
// could steer by it, and it spreads labels that step by 2, 10 or 100 as evenly as those that step
// by 1.
constexpr unsigned owner_of(uint32_t local_label, unsigned workers) {
    constexpr uint32_t golden_ratio = 40503;
    return ((local_label & 0xff) * golden_ratio & 0xffff) * workers >> 16;
}

// There are few sessions of plain IP BFD, so one worker owns them all.
inline constexpr unsigned ip_bfd_owner = 0;

enum class Transport : uint8_t { pseudowire, single_hop, multihop };

// All that many sessions have in common. Replacing a profile moves them all to a new path.
struct Profile {
    Transport transport = Transport::pseudowire;
    uint8_t min_ttl = 255;  // of plain IP BFD
    vccv::Channel channel;  // of a pseudowire
    vccv::Path path;

    bool runs_bfd() const {
        return transport != Transport::pseudowire || channel.cv.has_any(vccv::bfd_types);
    }
    auto operator<=>(const Profile&) const = default;
};

struct Faults {
    bool drop_tx = false;
    bool drop_rx = false;
};

struct PortSettings {
    wire::MacAddress mac;
    bool point_to_point = false;  // every frame is for us, whatever its destination
    bool unfinished_checksums = false;
};

struct SetPort {
    uint8_t port;
    PortSettings settings;
};

struct SetTunnelLabel {
    uint32_t label;
    bool ends_here;
};

// While sessions use the profile, its transport, addresses and checks must stay the same.
struct SetProfile {
    ProfileId id;
    Profile profile;
};

// Takes the label, or the address pair, from a retired session that still has it. A retired
// session towards the same far end must be removed first, or its AdminDown would hit this one.
struct AddSession {
    SessionId id;
    ProfileId profile;
    uint32_t local_label;
    uint32_t remote_label;
    uint32_t discriminator;
    bfd::Timers timers;
};

struct UpdateSession {
    Slot slot;
    ProfileId profile;
    bfd::Timers timers;
};

// The session goes to AdminDown, and says so to its peer until it is removed.
struct RetireSession {
    Slot slot;
};

struct RemoveSession {
    Slot slot;
};

struct SetFaults {
    Slot slot;
    Faults faults;
};

using Command = std::variant<SetPort, SetTunnelLabel, SetProfile, AddSession, UpdateSession,
                             RetireSession, RemoveSession, SetFaults>;

// A session's whole state, not a change to it: reports may be merged without loss.
struct Report {
    SessionId id;
    bfd::Status bfd;
    Duration last_detection{};  // the silence that last took the session from Up
};

struct SessionCounters {
    uint64_t bfd_rx = 0;
    uint64_t bfd_tx = 0;
};

struct Counters {
    std::array<uint64_t, drop_count> drops{};
    uint64_t bfd_rx = 0;
    uint64_t bfd_tx = 0;

    uint64_t& operator[](Drop reason) { return drops[static_cast<size_t>(reason)]; }
    uint64_t operator[](Drop reason) const { return drops[static_cast<size_t>(reason)]; }
};

}  // namespace pwoam::engine

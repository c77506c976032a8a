// SPDX-License-Identifier: BSD-3-Clause
// What goes into an engine and what comes out, other than frames. All are plain values, so they
// can cross a ring between cores.
#pragma once

#include <variant>

#include "pwoam/bfd/authentication.hpp"
#include "pwoam/bfd/seamless.hpp"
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

// The worker that owns the PW with this local label or session ID. It depends on the low byte
// alone, so a NIC could steer by it, and it spreads numbers that step by 2, 10 or 100 as evenly as
// those that step by 1.
constexpr unsigned owner_of(uint32_t local_demux, unsigned workers) {
    constexpr uint32_t golden_ratio = 40503;
    return ((local_demux & 0xff) * golden_ratio & 0xffff) * workers >> 16;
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
    bool authenticated = false;  // BFD uses the keys of SetKeys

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
    bool faces_core = true;  // otherwise nothing that arrives is taken for OAM
    bool has_circuits = false;
    uint16_t mtu = 1900;  // without Ethernet header and tags
};

// An Ethernet attachment circuit.
struct Circuit {
    uint8_t port = 0;
    uint16_t vlan = 0;  // zero for the whole port

    bool operator==(const Circuit&) const = default;
};

// What a PW does not share with the others of its profile.
struct PwSettings {
    wire::l2tp::Cookie local_cookie{};
    wire::l2tp::Cookie remote_cookie{};
    bfd::Reflector reflector;
    std::optional<Circuit> circuit;

    bool operator==(const PwSettings&) const = default;
};

// Messages a second to the slow path. Requests and replies each have this much.
struct SetPingRates {
    uint32_t per_pw = 1000;
    uint32_t total = 20'000;  // of this worker
};

// Every worker is told whose a circuit is. Detaching does nothing if it has passed to another PW.
struct SetCircuit {
    Circuit circuit;
    uint8_t owner;
    Slot slot;
    bool attached;
};

// A MEP on the slow path ends the circuit's CFM, whether or not a PW is attached.
struct SetMep {
    Circuit circuit;
    uint8_t levels;  // how many it ends, from level 0 upwards; zero for no MEP
    uint16_t rate;   // frames a second that it is given
};

struct SetKeys {
    ProfileId profile;
    bfd::KeyChain keys;
};

struct SetPort {
    uint8_t port;
    PortSettings settings;
};

// Whether frames on a port that are not ours go to the kernel.
struct SetHostVlan {
    uint8_t port;
    uint16_t vlan;  // the outer one, or zero for untagged frames
    bool mirrored;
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
    uint32_t local_demux;  // a label, or an L2TPv3 session ID
    uint32_t remote_demux;
    uint32_t discriminator;
    bfd::Timers timers;
    PwSettings pw{};
};

// A PW's S-BFD initiator is a session of its own, and must be removed before the PW is.
struct AddInitiator {
    SessionId id;
    Slot pw;
    uint32_t discriminator;
    uint32_t target;
    bfd::Timers timers;
};

// An initiator takes only the timers, and follows its PW in the rest.
struct UpdateSession {
    Slot slot;
    ProfileId profile;
    bfd::Timers timers;
    PwSettings pw{};
};

// The session goes to AdminDown, and says so to its peer until it is removed. So does its
// reflector.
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

// What the PW's BFD session says while it is Up (RFC 6310 section 6.1.3).
struct SetDiagnostic {
    Slot slot;
    bfd::Diagnostic diagnostic;
};

using Command = std::variant<SetPort, SetTunnelLabel, SetProfile, AddSession, UpdateSession,
                             RetireSession, RemoveSession, SetFaults, SetKeys, SetCircuit,
                             SetPingRates, AddInitiator, SetDiagnostic, SetHostVlan, SetMep>;

// Says how to send a message that the slow path built. Customer data, in either direction, starts
// with one byte that holds the four flags of an MPLS control word.
struct Envelope {
    SessionId session;
    wire::ChannelType type{};
    bool routed = false;                     // an IP packet for the peer's next hop, outside the PW
    std::optional<vccv::Steering> steering;  // otherwise the PW's own
};

// A session's whole state, not a change to it: reports may be merged without loss.
struct Report {
    SessionId id;
    bfd::Status bfd;
    Duration last_detection{};  // the silence that last took the session from Up
    Duration recent_stall{};    // of the host, which fills it in
};

struct PwCounters {
    uint64_t data_rx = 0;  // from the PW to the circuit
    uint64_t data_tx = 0;
    uint64_t unadvertised = 0;  // VCCV that was dropped for its CC or CV type
    uint64_t too_long = 0;      // customer frames that were dropped for an MTU
};

struct SessionCounters : PwCounters {
    uint64_t bfd_rx = 0;
    uint64_t bfd_tx = 0;
};

struct Counters {
    std::array<uint64_t, drop_count> drops{};
    uint64_t bfd_rx = 0;
    uint64_t bfd_tx = 0;  // these two include S-BFD initiators
    uint64_t reflected = 0;
    uint64_t delivered = 0;  // to the slow path
    uint64_t data_rx = 0;
    uint64_t data_tx = 0;
    uint64_t to_host = 0;
    uint64_t from_host = 0;

    uint64_t& operator[](Drop reason) { return drops[static_cast<size_t>(reason)]; }
    uint64_t operator[](Drop reason) const { return drops[static_cast<size_t>(reason)]; }
};

}  // namespace pwoam::engine

// SPDX-License-Identifier: BSD-3-Clause
#include "directory.hpp"

#include "pwoam/wire/ethernet.hpp"

namespace pwoam::engine {
namespace {

// Room for every peer's session, and for as many retired ones twice over.
constexpr size_t ip_sessions = size_t{limits::peers} * 3;

constexpr size_t vlans = 4096;

size_t index_of(Circuit circuit) {
    return circuit.port * vlans + circuit.vlan;
}

uint32_t key_of(const wire::IpAddress& peer) {
    return static_cast<uint32_t>(wire::sum_words<16>(peer.octets.data()));
}

}  // namespace

Directory::Directory(TableMemory& memory, const SessionTable& sessions)
    : sessions_(sessions),
      labels_(memory, limits::max_label + 1),
      l2tp_sessions_(memory, size_t{limits::l2tp_pws} * 2),
      circuits_(memory, limits::open_ports * vlans),
      discriminators_(memory, ip_sessions),
      addresses_(memory, ip_sessions) {}

void Directory::add(Slot slot) {
    const Profile& profile = sessions_.profile_of(slot);
    if (profile.transport == Transport::pseudowire) {
        const uint32_t demux = sessions_.cold[slot].local_demux;
        if (is_l2tp(profile.path.psn)) {
            l2tp_sessions_.erase(demux, l2tp_sessions_.find(demux));
            l2tp_sessions_.insert(demux, slot);
        } else {
            labels_[demux] = slot;
        }
        return;
    }
    const vccv::Path& path = profile.path;
    const uint32_t key = key_of(path.peer_address);
    if (const Slot retired =
            by_addresses(profile.transport, path.port, path.local_address, path.peer_address)) {
        addresses_.erase(key, retired);
    }
    addresses_.insert(key, slot);
    discriminators_.insert(sessions_.cold[slot].status().discriminator, slot);
}

void Directory::remove(Slot slot) {
    const Profile& profile = sessions_.profile_of(slot);
    if (profile.transport != Transport::pseudowire) {
        addresses_.erase(key_of(profile.path.peer_address), slot);
        discriminators_.erase(sessions_.cold[slot].status().discriminator, slot);
    } else if (is_l2tp(profile.path.psn)) {
        l2tp_sessions_.erase(sessions_.cold[slot].local_demux, slot);
    } else if (Slot& entry = labels_[sessions_.cold[slot].local_demux]; entry == slot) {
        entry = 0;
    }
}

void Directory::set_circuit(const SetCircuit& command) {
    Attachment& entry = circuits_[index_of(command.circuit)];
    if (command.attached) {
        entry = {command.slot, command.owner};
    } else if (entry.slot == command.slot && entry.owner == command.owner) {
        entry = {};
    }
}

Directory::Attachment Directory::by_circuit(const Frame& frame) const {
    const Attachment whole_port = circuits_[index_of({frame.port, 0})];
    if (whole_port.slot != 0 ||
        wire::link_header_size(frame.bytes()) == wire::ethernet_header_size) {
        return whole_port;
    }
    const auto vlan = static_cast<uint16_t>(wire::load16(frame.data + wire::macs_size + 2) % vlans);
    return circuits_[index_of({frame.port, vlan})];
}

Slot Directory::by_addresses(Transport transport, uint8_t port, const wire::IpAddress& local,
                             const wire::IpAddress& peer) const {
    return addresses_.find(key_of(peer), [&](Slot slot) {
        const Profile& profile = sessions_.profile_of(slot);
        return profile.transport == transport && profile.path.peer_address == peer &&
               profile.path.local_address == local &&
               (transport == Transport::multihop || profile.path.port == port);
    });
}

}  // namespace pwoam::engine

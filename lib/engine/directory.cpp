// SPDX-License-Identifier: BSD-3-Clause
#include "directory.hpp"

namespace pwoam::engine {
namespace {

// Room for every peer's session, and for as many retired ones twice over.
constexpr size_t ip_sessions = size_t{limits::peers} * 3;

uint32_t key_of(const wire::IpAddress& peer) {
    return static_cast<uint32_t>(wire::sum_words<16>(peer.octets.data()));
}

}  // namespace

Directory::Directory(TableMemory& memory, const SessionTable& sessions)
    : sessions_(sessions),
      labels_(memory, limits::max_label + 1),
      discriminators_(memory, ip_sessions),
      addresses_(memory, ip_sessions) {}

void Directory::add(Slot slot) {
    const Profile& profile = sessions_.profile_of(slot);
    if (profile.transport == Transport::pseudowire) {
        labels_[sessions_.cold[slot].local_label] = slot;
        return;
    }
    const vccv::Path& path = profile.path;
    const uint32_t key = key_of(path.peer_address);
    if (const Slot retired =
            by_addresses(profile.transport, path.port, path.local_address, path.peer_address)) {
        addresses_.erase(key, retired);
    }
    addresses_.insert(key, slot);
    discriminators_.insert(sessions_.cold[slot].bfd.status().discriminator, slot);
}

void Directory::remove(Slot slot) {
    const Profile& profile = sessions_.profile_of(slot);
    if (profile.transport != Transport::pseudowire) {
        addresses_.erase(key_of(profile.path.peer_address), slot);
        discriminators_.erase(sessions_.cold[slot].bfd.status().discriminator, slot);
    } else if (Slot& entry = labels_[sessions_.cold[slot].local_label]; entry == slot) {
        entry = 0;
    }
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

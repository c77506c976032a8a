// SPDX-License-Identifier: BSD-3-Clause
#include "receiver.hpp"

namespace pwoam::engine {

// Each stage prefetches what the next one reads, so the cache misses of a burst overlap.
[[gnu::flatten]] void Receiver::receive(std::span<Frame> frames, Time now, Outbox& outbox) {
    struct Pending {
        wire::Bytes payload;
        uint32_t label;
        Slot slot;
        uint8_t marks;
    };
    std::array<Pending, max_burst> storage;
    size_t count = 0;
    const auto count_drop = [this](Drop drop) {
        if (drop != Drop::none) [[unlikely]] {
            ++counters_[drop];
        }
    };

    for (Frame& frame : frames) {
        frame.verdict = Verdict::release;
        const Classified found = classifier_.classify(frame);
        if (found.kind == Classified::Kind::labelled) [[likely]] {
            if (workers_ == 1 || keep(frame, owner_of(found.label, workers_))) {
                directory_.prefetch_label(found.label);
                storage[count++] = {frame.bytes().subspan(found.offset), found.label, 0,
                                    found.marks};
            }
        } else if (found.kind == Classified::Kind::plain_ip) {
            count_drop(plain_ip(frame, found.offset, now, outbox));
        } else {
            count_drop(found.drop);
        }
    }
    const std::span pending(storage.data(), count);
    for (Pending& item : pending) {
        item.slot = directory_.by_label(item.label);
        sessions_.hot.prefetch(item.slot);
    }
    for (const Pending& item : pending) {
        sessions_.prefetch_if_unsteady(item.slot);
    }
    for (const Pending& item : pending) {
        count_drop(item.slot == 0 ? Drop::unknown_label
                                  : from_pw(item.slot, item.marks, item.payload, now, outbox));
    }
}

bool Receiver::keep(Frame& frame, unsigned owner) const {
    if (owner != worker_) {
        frame.verdict = Verdict::hand_off;
        frame.owner = static_cast<uint8_t>(owner);
    }
    return owner == worker_;
}

Drop Receiver::from_pw(Slot slot, uint8_t marks, wire::Bytes payload, Time now, Outbox& outbox) {
    if (sessions_.hot[slot].drop_rx) {
        return Drop::fault_rx;
    }
    const vccv::Channel& channel = sessions_.profile_of(slot).channel;
    vccv::Content content;
    if (const Drop drop = vccv::recognise(channel, marks, payload, content); drop != Drop::none) {
        return drop;
    }
    if (content.is_data) {
        return Drop::no_attachment_circuit;
    }
    switch (content.type) {
        case wire::ChannelType::bfd:
            return channel.cv.has_any(vccv::raw_bfd_types)
                       ? bfd_.receive(slot, content.bytes, now, outbox)
                       : Drop::unadvertised_cv;
        case wire::ChannelType::ipv4:
        case wire::ChannelType::ipv6:
            return ip_in_channel(slot, content, now, outbox);
    }
    return Drop::unknown_channel_type;
}

Drop Receiver::ip_in_channel(Slot slot, const vccv::Content& content, Time now, Outbox& outbox) {
    wire::IpPacket packet{};
    if (const Drop drop = wire::parse_ip(content.bytes, packet); drop != Drop::none) {
        return drop;
    }
    if (packet.is_v6 != (content.type == wire::ChannelType::ipv6)) {
        return Drop::bad_ip;
    }
    if (packet.protocol != wire::protocol::udp) {
        return Drop::unadvertised_cv;
    }
    wire::UdpDatagram datagram{};
    if (const Drop drop = wire::parse_udp(packet, datagram); drop != Drop::none) {
        return drop;
    }
    const vccv::Channel& channel = sessions_.profile_of(slot).channel;
    if (datagram.destination_port != bfd::single_hop_port ||
        !channel.cv.has_any(vccv::udp_bfd_types)) {
        return Drop::unadvertised_cv;
    }
    if (!wire::udp_checksum_ok(packet)) {
        return Drop::bad_checksum;
    }
    // RFC 5885 section 3.2 applies RFC 5881 section 5.
    if (packet.ttl != 255 && (packet.ttl != 1 || !channel.bfd_accept_ttl_1)) {
        return Drop::bfd_ttl;
    }
    return bfd_.receive(slot, datagram.payload, now, outbox);
}

[[gnu::noinline]] Drop Receiver::plain_ip(Frame& frame, size_t offset, Time now, Outbox& outbox) {
    wire::IpPacket packet{};
    if (const Drop drop = wire::parse_ip(frame.bytes().subspan(offset), packet);
        drop != Drop::none) {
        return drop;
    }
    wire::UdpDatagram datagram{};
    if (packet.protocol != wire::protocol::udp || wire::parse_udp(packet, datagram) != Drop::none ||
        (datagram.destination_port != bfd::single_hop_port &&
         datagram.destination_port != bfd::multihop_port)) {
        return Drop::not_oam;
    }
    if (!keep(frame, ip_bfd_owner)) {
        return Drop::none;
    }
    if (!wire::udp_checksum_ok(packet, classifier_.port(frame.port).unfinished_checksums)) {
        return Drop::bad_checksum;
    }
    bfd::Packet control;
    if (const Drop drop = bfd::parse(datagram.payload, control); drop != Drop::none) {
        return drop;
    }
    const Transport transport = datagram.destination_port == bfd::multihop_port
                                    ? Transport::multihop
                                    : Transport::single_hop;
    const Slot slot = find_ip_session(transport, frame.port, packet, control.your_discriminator);
    if (slot == 0) {
        return control.your_discriminator == 0 ? Drop::bfd_no_session
                                               : Drop::bfd_your_discriminator;
    }
    if (packet.ttl < sessions_.profile_of(slot).min_ttl) {
        return Drop::bfd_ttl;
    }
    return bfd_.receive(slot, datagram.payload, now, outbox);
}

// RFC 5880 section 6.3: once the peer knows our discriminator, that alone names the session.
Slot Receiver::find_ip_session(Transport transport, uint8_t port, const wire::IpPacket& packet,
                               uint32_t your_discriminator) const {
    if (your_discriminator == 0) {
        return directory_.by_addresses(transport, port, packet.destination(), packet.source());
    }
    const Slot slot = directory_.by_discriminator(your_discriminator);
    // BFD in transit to another host may carry the same number.
    const Profile& profile = sessions_.profile_of(slot);
    const bool ours =
        profile.transport == transport && profile.path.local_address == packet.destination();
    return ours ? slot : 0;
}

}  // namespace pwoam::engine

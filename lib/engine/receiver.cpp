// SPDX-License-Identifier: BSD-3-Clause
#include "receiver.hpp"

#include <utility>

#include "look_ahead.hpp"

namespace pwoam::engine {
namespace {

template <size_t Size>
bool is_from_peer(const uint8_t* addresses, const vccv::Path& path) {
    return std::memcmp(addresses, path.peer_address.octets.data(), Size) == 0 &&
           std::memcmp(addresses + Size, path.local_address.octets.data(), Size) == 0;
}

// Any host that can reach us in IP could otherwise send into a PW (RFC 4023 section 8).
bool came_by(const vccv::Path& path, const Frame& frame, const Classified& found) {
    if (found.psn == vccv::Psn::mpls || found.psn != path.psn) {
        return found.psn == path.psn;
    }
    const uint8_t* addresses = frame.data + found.addresses;
    return found.is_v6 == path.local_address.is_v6 &&
           (found.is_v6 ? is_from_peer<16>(addresses, path) : is_from_peer<4>(addresses, path));
}

// In constant time, as the cookie is a secret (RFC 3931 section 8.2).
bool starts_with_cookie(wire::Bytes payload, const wire::l2tp::Cookie& cookie, size_t size) {
    uint32_t difference = 0;
    for (size_t i = 0; i < size; i += 4) {
        difference |= wire::load_raw<uint32_t>(&payload[i]) ^ wire::load_raw<uint32_t>(&cookie[i]);
    }
    return difference == 0;
}

bool is_about_oam(Drop drop) {
    return drop == Drop::unadvertised_cc || drop == Drop::unadvertised_cv ||
           drop == Drop::unknown_channel_type || drop == Drop::ach_version;
}

// Also OAM that will be dropped, but nothing that may be a customer's.
bool is_oam(const vccv::Channel& channel, const Frame& frame, const Classified& found) {
    const wire::Bytes payload(frame.data + found.offset, frame.data + found.end);
    vccv::Content content;
    Drop drop = Drop::truncated;
    if (!is_l2tp(found.psn)) {
        drop = vccv::recognise(channel, found.marks, payload, content);
    } else if (payload.size() >= channel.local_cookie_size) {
        drop = vccv::recognise_l2tp(channel, payload.subspan(channel.local_cookie_size), content);
    }
    return drop == Drop::none ? !content.is_data : is_about_oam(drop);
}

// Without the PW's settings, which only its owner has.
bool may_be_oam(const Frame& frame, const Classified& found) {
    const wire::Bytes payload(frame.data + found.offset, frame.data + found.end);
    if (!is_l2tp(found.psn)) {
        return (found.marks & ~vccv::mark::flow_label) != 0 ||
               (!payload.empty() && payload[0] >> 4 == 1);
    }
    // The sublayer lies behind a cookie of 0, 4 or 8 bytes.
    for (size_t at = 0; at <= 8 && at + wire::l2tp::sublayer_size <= payload.size(); at += 4) {
        if ((wire::load32(&payload[at]) & wire::l2tp::v_bit) != 0) {
            return true;
        }
    }
    return false;
}

}  // namespace

// In stages, so that the cache misses of a burst overlap.
[[gnu::flatten]] void Receiver::receive(std::span<Frame> frames, Time now, Outbox& outbox) {
    const Classifier& classifier = parts_.classifier;
    const Directory& directory = parts_.directory;
    const unsigned workers = workers_;
    bool has_l2tp = false;

    classifier.classify(frames, found_.data());
    Pending* next = from_core_.data();
    for (size_t i = 0; i < frames.size(); ++i) {
        Frame& frame = frames[i];
        Classified& found = found_[i];
        frame.verdict = Verdict::release;
        if (found.kind != Classified::Kind::pseudowire && !take_unusual(frame, found, now, outbox))
            [[unlikely]] {
            continue;
        }
        if (workers != 1 && !keep(frame, owner_of(found.demux, workers))) {
            frame.type =
                may_be_oam(frame, found) ? wire::ChannelType::bfd : wire::ChannelType::data;
            continue;
        }
        next->frame = &frame;
        next->found = &found;
        if (is_l2tp(found.psn)) [[unlikely]] {
            directory.prefetch_session_id(found.demux);
            has_l2tp = true;
        } else {
            next->slot = directory.by_demux(false, found.demux);
        }
        if (found.end > 64) [[unlikely]] {
            // The end of a BFD packet in IPv6 and UDP, which lies in another cache line.
            prefetch_line(frame.data + std::min(found.end - 1, found.offset + 71));
        }
        ++next;
    }

    std::span pending(from_core_.data(), next);
    if (has_l2tp) {
        for (Pending& item : pending) {
            item.slot = directory.by_demux(is_l2tp(item.found->psn), item.found->demux);
        }
    }
    if (tap_ != nullptr) [[unlikely]] {
        show_to_tap(pending);
    }
    pending = take_steady(pending, now);
    if (!pending.empty() || circuit_count_ != 0) {
        take_rest(pending, now, outbox);
    }
}

// What from_pw() would do with unchanged packets of raw BFD over MPLS, and with nothing else.
// Returns the others, in their order.
[[gnu::noinline, gnu::flatten]] std::span<Receiver::Pending> Receiver::take_steady(
    std::span<Pending> pending, Time now) const {
    SessionTable& sessions = parts_.sessions;
    BfdRunner& bfd = parts_.bfd;
    Pending* other = pending.data();
    // By slot, modulo 64. No packet may overtake an earlier one of its session.
    uint64_t passed_over = 0;
    const auto take = [&](const Pending& item) {
        const Classified& found = *item.found;
        const wire::Bytes payload(item.frame->data + found.offset, item.frame->data + found.end);
        const HotSession& hot = sessions.hot[item.slot];
        const bool taken = found.psn == vccv::Psn::mpls && !hot.drop_rx &&
                           sessions.entry_of(item.slot).raw_bfd.recognises(found.marks, payload) &&
                           (passed_over >> item.slot % 64 & 1) == 0 &&
                           bfd.receive_unchanged(item.slot, payload.subspan(wire::ach_size), now);
        if (!taken) [[unlikely]] {
            passed_over |= uint64_t{1} << item.slot % 64;
            *other++ = item;
        }
    };
    for_each_ahead<SessionTable::lookahead>(
        pending, [&](const Pending& item) { sessions.prefetch(item.slot); }, take);
    return {pending.data(), other};
}

[[gnu::noinline, gnu::flatten]] void Receiver::take_rest(std::span<const Pending> pending, Time now,
                                                         Outbox& outbox) {
    const auto prefetch = [&](const Pending& item) {
        // Again: take_steady() passes these by too fast for all of its prefetches to be kept.
        parts_.sessions.prefetch(item.slot);
        parts_.sessions.prefetch_if_unsteady(item.slot);
        parts_.sessions.prefetch_initiator(item.slot);
    };
    for_each_ahead<SessionTable::cold_lookahead>(
        pending, prefetch, [&](const Pending& item) { count(from_pw(item, now, outbox)); });
    for (const Pending& item : std::span(from_circuits_).first(std::exchange(circuit_count_, 0))) {
        count(parts_.forwarder.into_pw(item.slot, *item.frame));
    }
}

[[gnu::noinline]] bool Receiver::take_unusual(Frame& frame, Classified& found, Time now,
                                              Outbox& outbox) {
    if (found.kind == Classified::Kind::on_circuit_port) {
        if (take_from_circuit(frame, now)) {
            return false;
        }
        parts_.classifier.classify(frame, found);
        if (found.kind == Classified::Kind::pseudowire) {
            return true;
        }
    }
    count(outside_pw(frame, found, now, outbox));
    return false;
}

[[gnu::noinline]] void Receiver::show_to_tap(std::span<const Pending> pending) const {
    const SessionTable& sessions = parts_.sessions;
    for (const Pending& item : pending) {
        if (item.slot != 0 && tap_->wants(item.slot) &&
            is_oam(sessions.profile_of(item.slot).channel, *item.frame, *item.found)) {
            tap_->take({item.slot, sessions.cold[item.slot].generation}, false,
                       item.frame->bytes());
        }
    }
}

void Receiver::count(Drop drop) {
    if (drop != Drop::none) [[unlikely]] {
        ++parts_.counters[drop];
    }
}

bool Receiver::keep(Frame& frame, unsigned owner) const {
    if (owner != worker_) {
        frame.verdict = Verdict::hand_off;
        frame.owner = static_cast<uint8_t>(owner);
    }
    return owner == worker_;
}

bool Receiver::take_from_circuit(Frame& frame, Time now) {
    if (frame.length < wire::ethernet_header_size) {
        count(Drop::truncated);
        return true;
    }
    if (parts_.meps.ends_here(frame.port, frame.bytes())) [[unlikely]] {
        count(parts_.meps.deliver(frame, now));
        return true;
    }
    const Directory::Attachment attachment = parts_.directory.by_circuit(frame);
    if (attachment.slot == 0) {
        const bool faces_core = parts_.classifier.port(frame.port).faces_core;
        count(faces_core ? Drop::none : Drop::no_circuit);
        return !faces_core;
    }
    if (keep(frame, attachment.owner)) {
        parts_.sessions.hot.prefetch(attachment.slot);
        parts_.sessions.pws.prefetch(attachment.slot);
        from_circuits_[circuit_count_++] = {&frame, attachment.slot};
    } else {
        frame.type = wire::ChannelType::data;
    }
    return true;
}

Drop Receiver::from_pw(const Pending& item, Time now, Outbox& outbox) {
    const Classified& found = *item.found;
    const bool l2tp = is_l2tp(found.psn);
    if (item.slot == 0) [[unlikely]] {
        return l2tp ? Drop::unknown_session : Drop::unknown_label;
    }
    const Profile& profile = parts_.sessions.profile_of(item.slot);
    const vccv::Channel& channel = profile.channel;
    if (!came_by(profile.path, *item.frame, found)) [[unlikely]] {
        return Drop::wrong_tunnel;
    }
    if (parts_.sessions.hot[item.slot].drop_rx) [[unlikely]] {
        return Drop::fault_rx;
    }
    PwState& pw = parts_.sessions.pws[item.slot];
    wire::Bytes payload(item.frame->data + found.offset, item.frame->data + found.end);
    vccv::Content content;
    Drop drop = Drop::none;
    if (l2tp) {
        const size_t cookie_size = channel.local_cookie_size;
        if (payload.size() < cookie_size ||
            !starts_with_cookie(payload, pw.settings.local_cookie, cookie_size)) [[unlikely]] {
            return Drop::bad_cookie;
        }
        drop = vccv::recognise_l2tp(channel, payload.subspan(cookie_size), content);
    } else {
        drop = vccv::recognise(channel, found.marks, payload, content);
    }
    if (drop == Drop::none) [[likely]] {
        if (!content.is_data) {
            drop = parts_.checks.take({*item.frame, item.slot, now, outbox}, channel, content);
        } else if (channel.relays_payload) {
            drop = parts_.forwarder.to_slow_path(item.slot, *item.frame, content.bytes, now);
        } else {
            drop = parts_.forwarder.out_of_pw(item.slot, *item.frame, content.bytes);
        }
    }
    if (drop == Drop::unadvertised_cc || drop == Drop::unadvertised_cv ||
        drop == Drop::unknown_channel_type) [[unlikely]] {
        ++pw.counters.unadvertised;
    }
    return drop;
}

[[gnu::noinline]] Drop Receiver::outside_pw(Frame& frame, const Classified& found, Time now,
                                            Outbox& outbox) {
    const Drop drop =
        found.kind == Classified::Kind::plain_ip
            ? plain_ip(frame, frame.bytes().first(found.end).subspan(found.offset), now, outbox)
            : found.drop;
    return parts_.host.to_host(frame, found, drop, now);
}

Drop Receiver::plain_ip(Frame& frame, wire::Bytes bytes, Time now, Outbox& outbox) {
    wire::IpPacket packet{};
    if (const Drop drop = wire::parse_ip(bytes, packet); drop != Drop::none) {
        return drop;
    }
    wire::UdpDatagram datagram{};
    if (packet.protocol != wire::protocol::udp || wire::parse_udp(packet, datagram) != Drop::none) {
        return Drop::not_oam;
    }
    const bool is_bfd = datagram.destination_port == bfd::single_hop_port ||
                        datagram.destination_port == bfd::multihop_port;
    // Our requests leave from the port that they go to.
    const bool is_ping_reply = datagram.source_port == wire::lsp_ping_port &&
                               datagram.destination_port == wire::lsp_ping_port;
    if (!is_bfd && !is_ping_reply) {
        return Drop::not_oam;
    }
    if (!wire::udp_checksum_ok(packet, parts_.classifier.port(frame.port).unfinished_checksums)) {
        return Drop::bad_checksum;
    }
    if (is_ping_reply) {
        return parts_.checks.take_routed_reply(
            frame, {.type = wire::ip_channel_type(packet.is_v6), .bytes = bytes}, now);
    }
    frame.type = wire::ChannelType::bfd;
    return keep(frame, ip_bfd_owner) ? ip_bfd(frame, packet, datagram, now, outbox) : Drop::none;
}

Drop Receiver::ip_bfd(Frame& frame, const wire::IpPacket& packet, const wire::UdpDatagram& datagram,
                      Time now, Outbox& outbox) {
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
    if (packet.ttl < parts_.sessions.profile_of(slot).min_ttl) {
        return Drop::bfd_ttl;
    }
    return parts_.bfd.receive(slot, datagram.payload, now, outbox);
}

// RFC 5880 section 6.3: once the peer knows our discriminator, that alone names the session.
Slot Receiver::find_ip_session(Transport transport, uint8_t port, const wire::IpPacket& packet,
                               uint32_t your_discriminator) const {
    if (your_discriminator == 0) {
        return parts_.directory.by_addresses(transport, port, packet.destination(),
                                             packet.source());
    }
    const Slot slot = parts_.directory.by_discriminator(your_discriminator);
    // BFD in transit to another host may carry the same number.
    const Profile& profile = parts_.sessions.profile_of(slot);
    const bool ours =
        profile.transport == transport && profile.path.local_address == packet.destination();
    return ours ? slot : 0;
}

}  // namespace pwoam::engine

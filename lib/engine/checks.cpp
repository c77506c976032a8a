// SPDX-License-Identifier: BSD-3-Clause
#include "checks.hpp"

namespace pwoam::engine {
namespace {

constexpr uint32_t pw_burst = 100;
constexpr uint32_t total_burst = 2000;
constexpr Rate pw_status_rate = Rate::of(200, pw_burst);
// A peer whose port fails tells of every PW at once, and acknowledges as many of ours.
constexpr Rate total_status_rate = Rate::of(400'000, 100'000);

// Three times what the reflector allows its peer, jitter included.
Rate reflection_rate(const bfd::Reflector& reflector) {
    const Duration spacing = Duration(reflector.min_interval) / 4;
    return {spacing, spacing * pw_burst};
}

}  // namespace

void Checks::set_rates(const SetPingRates& rates) {
    pw_rate_ = Rate::of(rates.per_pw, pw_burst);
    total_rate_ = Rate::of(rates.total, total_burst);
}

Drop Checks::take_icmp(Arrival arrival, const vccv::Channel& channel, vccv::Content content,
                       wire::IpPacket packet) {
    if (packet.protocol != (packet.is_v6 ? wire::protocol::icmpv6 : wire::protocol::icmp) ||
        !channel.cv.has(vccv::Cv::icmp_ping)) {
        return Drop::unadvertised_cv;
    }
    const uint8_t echo_reply = packet.is_v6 ? 129 : 0;
    return take_ping(arrival, content, packet.payload.empty() || packet.payload[0] != echo_reply);
}

Drop Checks::take_other_udp(Arrival arrival, const vccv::Channel& channel, vccv::Content content,
                            wire::IpPacket packet, wire::UdpDatagram datagram) {
    const auto uses = [&](uint16_t port) {
        return datagram.destination_port == port || datagram.source_port == port;
    };
    if (uses(wire::lsp_ping_port) && channel.cv.has(vccv::Cv::lsp_ping)) {
        constexpr size_t message_type = 4;
        constexpr uint8_t echo_reply = 2;
        const wire::Bytes message = datagram.payload;
        return take_ping(arrival, content,
                         message.size() <= message_type || message[message_type] != echo_reply);
    }
    if (!uses(bfd::seamless_port) || !channel.accepted.cv.has(vccv::Cv::sbfd_udp)) {
        return Drop::unadvertised_cv;
    }
    const Sender sender{packet, datagram.source_port};
    return ttl_ok(channel, packet) ? take_sbfd(arrival, content, datagram.payload, &sender)
                                   : Drop::bfd_ttl;
}

// Requests and replies share a channel type; only the D bit tells them apart.
Drop Checks::take_sbfd(Arrival arrival, vccv::Content content, wire::Bytes bytes,
                       const Sender* sender) {
    const Slot initiator = sessions_.pws[arrival.slot].initiator;
    if (initiator != 0 && bfd_.receive_unchanged(initiator, bytes, arrival.now)) {
        return Drop::none;
    }
    bfd::Packet packet;
    if (const Drop drop = bfd::parse(bytes, packet); drop != Drop::none) {
        return drop;
    }
    if (packet.demand) {
        return reflect(arrival, packet, sender);
    }
    if (initiator != 0 &&
        packet.your_discriminator == sessions_.cold[initiator].status().discriminator) {
        return bfd_.receive(initiator, bytes, arrival.now, arrival.outbox);
    }
    // RFC 7880 section 7.2.3: what comes to a reflector without the D bit is another's reply.
    if (packet.your_discriminator == sessions_.pws[arrival.slot].settings.reflector.discriminator) {
        return Drop::sbfd_loop;
    }
    return take_ping(arrival, content, false);
}

Drop Checks::reflect(const Arrival& arrival, const bfd::Packet& request, const Sender* sender) {
    PwState& pw = sessions_.pws[arrival.slot];
    const bfd::Reflector& reflector = pw.settings.reflector;
    const ProfileEntry& entry = sessions_.entry_of(arrival.slot);
    const vccv::Path& path = entry.profile.path;
    if (const Drop drop = reflector.check(request); drop != Drop::none) {
        return drop;
    }
    if (sender != nullptr && sender->port == bfd::seamless_port) {
        return Drop::sbfd_loop;  // RFC 7881 section 6
    }
    if (sender != nullptr && sender->packet.is_v6 != path.oam_addresses().local.is_v6) {
        return Drop::ip_family;
    }
    // An initiator that is Up has an allowance of its own, which no ping can use up.
    const bool established = request.state == bfd::State::up;
    if (!(established ? pw.reflections.admit(reflection_rate(reflector), arrival.now)
                      : pw.requests.admit(pw_rate_, arrival.now))) {
        return Drop::policed_pw;
    }
    if (const Drop mute = sessions_.why_mute(arrival.slot); mute != Drop::none) {
        return mute;
    }
    Frame* frame = arrival.outbox.take();
    if (frame == nullptr) {
        return Drop::no_buffer;
    }
    wire::Prepender reply = frame->start_message(bfd::packet_size);
    bfd::write(reflector.answer(request), reply.bytes().data());
    auto type = wire::ChannelType::sbfd;
    if (sender != nullptr) {
        wire::push_udp_ip(reply,
                          {path.oam_addresses().local, sender->packet.source(), path.oam_dscp},
                          bfd::seamless_port, sender->port);
        type = wire::ip_channel_type(sender->packet.is_v6);
    }
    vccv::push_channel_headers(reply, path, entry.profile.channel, type,
                               sessions_.far_end(arrival.slot), entry.steering);
    frame->set(reply.bytes(), path.port);
    frame->session.slot = arrival.slot;
    ++counters_.reflected;
    return Drop::none;
}

// The PW's own policer comes first, so a flood on one PW takes little from the total.
Drop Checks::take_ping(const Arrival& arrival, const vccv::Content& content, bool is_request) {
    PwState& pw = sessions_.pws[arrival.slot];
    if (!(is_request ? pw.requests : pw.replies).admit(pw_rate_, arrival.now)) {
        return Drop::policed_pw;
    }
    arrival.frame.session = {arrival.slot, sessions_.cold[arrival.slot].generation};
    return deliver(arrival.frame, content, is_request ? all_requests_ : all_replies_, arrival.now);
}

Drop Checks::take_status(Arrival arrival, vccv::Content content) {
    if (!sessions_.pws[arrival.slot].statuses.admit(pw_status_rate, arrival.now) ||
        !all_statuses_.admit(total_status_rate, arrival.now)) {
        return Drop::policed_status;
    }
    arrival.frame.session = {arrival.slot, sessions_.cold[arrival.slot].generation};
    pass_up(arrival.frame, content);
    return Drop::none;
}

Drop Checks::take_routed_reply(Frame& frame, const vccv::Content& content, Time now) {
    frame.session = {};
    return deliver(frame, content, routed_replies_, now);
}

Drop Checks::deliver(Frame& frame, const vccv::Content& content, Policer& total, Time now) {
    if (!total.admit(total_rate_, now)) {
        return Drop::policed_total;
    }
    pass_up(frame, content);
    return Drop::none;
}

void Checks::pass_up(Frame& frame, const vccv::Content& content) {
    frame.data += content.bytes.data() - frame.data;
    frame.length = content.bytes.size();
    frame.type = content.type;
    frame.verdict = Verdict::deliver;
    ++counters_.delivered;
}

}  // namespace pwoam::engine

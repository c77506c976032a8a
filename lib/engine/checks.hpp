// SPDX-License-Identifier: BSD-3-Clause
// Gives each message of a PW's control channel to the check that it is for. BFD and S-BFD are
// served here on the worker; pings and status are policed and go to the slow path.
#pragma once

#include "bfd_runner.hpp"

namespace pwoam::engine {

// One message on its way through.
struct Arrival {
    Frame& frame;
    Slot slot;
    Time now;
    Outbox& outbox;
};

class Checks {
public:
    Checks(SessionTable& sessions, BfdRunner& bfd, Counters& counters)
        : sessions_(sessions), bfd_(bfd), counters_(counters) {
        set_rates({});
    }

    void set_rates(const SetPingRates& rates);

    Drop take(const Arrival& arrival, const vccv::Channel& channel, const vccv::Content& content) {
        if (content.type == wire::ChannelType::bfd) [[likely]] {
            return channel.cv.has_any(vccv::raw_bfd_types)
                       ? bfd_.receive(arrival.slot, content.bytes, arrival.now, arrival.outbox)
                       : Drop::unadvertised_cv;
        }
        if (content.type == wire::ChannelType::ipv4 || content.type == wire::ChannelType::ipv6) {
            return take_ip(arrival, channel, content);
        }
        if (content.type == wire::ChannelType::pw_status && channel.status_messages) {
            return take_status(arrival, content);
        }
        if (content.type != wire::ChannelType::sbfd) {
            return Drop::unknown_channel_type;
        }
        return channel.accepted.cv.has(vccv::Cv::sbfd_raw)
                   ? take_sbfd(arrival, content, content.bytes, nullptr)
                   : Drop::unadvertised_cv;
    }

    // An LSP ping reply that came outside any PW.
    Drop take_routed_reply(Frame& frame, const vccv::Content& content, Time now);

private:
    // Where a message in UDP came from.
    struct Sender {
        const wire::IpPacket& packet;
        uint16_t port;
    };

    // Inline, as BFD in UDP is part of the steady path.
    Drop take_ip(const Arrival& arrival, const vccv::Channel& channel,
                 const vccv::Content& content) {
        wire::IpPacket packet;
        if (const Drop drop = wire::parse_ip(content.bytes, packet); drop != Drop::none) {
            return drop;
        }
        if (content.type != wire::ip_channel_type(packet.is_v6)) {
            return Drop::bad_ip;
        }
        if (packet.protocol != wire::protocol::udp) [[unlikely]] {
            return take_icmp(arrival, channel, content, packet);
        }
        wire::UdpDatagram datagram;
        if (const Drop drop = wire::parse_udp(packet, datagram); drop != Drop::none) {
            return drop;
        }
        if (!wire::udp_checksum_ok(packet)) {
            return Drop::bad_checksum;
        }
        if (datagram.destination_port != bfd::single_hop_port) {
            return take_other_udp(arrival, channel, content, packet, datagram);
        }
        if (!channel.cv.has_any(vccv::udp_bfd_types)) {
            return Drop::unadvertised_cv;
        }
        return ttl_ok(channel, packet)
                   ? bfd_.receive(arrival.slot, datagram.payload, arrival.now, arrival.outbox)
                   : Drop::bfd_ttl;
    }

    // RFC 5885 section 3.2 and RFC 7885 section 4 apply RFC 5881 section 5.
    static bool ttl_ok(const vccv::Channel& channel, const wire::IpPacket& packet) {
        return packet.ttl == 255 || (packet.ttl == 1 && channel.bfd_accept_ttl_1);
    }

    // These take copies, so that the steady path can keep its own in registers.
    Drop take_icmp(Arrival arrival, const vccv::Channel& channel, vccv::Content content,
                   wire::IpPacket packet);
    Drop take_other_udp(Arrival arrival, const vccv::Channel& channel, vccv::Content content,
                        wire::IpPacket packet, wire::UdpDatagram datagram);
    Drop take_sbfd(Arrival arrival, vccv::Content content, wire::Bytes bytes, const Sender* sender);
    Drop take_status(Arrival arrival, vccv::Content content);
    Drop reflect(const Arrival& arrival, const bfd::Packet& request, const Sender* sender);
    Drop take_ping(const Arrival& arrival, const vccv::Content& content, bool is_request);
    Drop deliver(Frame& frame, const vccv::Content& content, Policer& total, Time now);
    void pass_up(Frame& frame, const vccv::Content& content);

    SessionTable& sessions_;
    BfdRunner& bfd_;
    Counters& counters_;
    Rate pw_rate_;
    Rate total_rate_;
    // Apart, so that a flood of requests cannot make our own probes look lost.
    Policer all_requests_;
    Policer all_replies_;
    Policer routed_replies_;
    Policer all_statuses_;
};

}  // namespace pwoam::engine

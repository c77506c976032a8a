// SPDX-License-Identifier: BSD-3-Clause
#include "pwoam/ping/received.hpp"

#include "pwoam/bfd/packet.hpp"

namespace pwoam::ping {
namespace {

Received read_sbfd(wire::Bytes bytes) {
    bfd::Packet packet;
    if (const Drop drop = bfd::parse(bytes, packet); drop != Drop::none) {
        return drop;
    }
    if (packet.demand) {
        return Drop::sbfd_loop;  // RFC 7880 section 7.3.3
    }
    Answer answer{
        .type = Type::sbfd,
        .id = {packet.your_discriminator >> 16, static_cast<uint16_t>(packet.your_discriminator)}};
    if (packet.state != bfd::State::up) {
        answer.error = packet.state == bfd::State::admin_down ? "the reflector is out of service"
                                                              : "the reflector does not say Up";
    }
    return answer;
}

Received read_icmp(const wire::IpPacket& ip) {
    const auto echo = icmp::parse(ip);
    if (!echo) {
        return echo.error();
    }
    if (!echo->is_reply) {
        return IcmpRequest{ip, *echo};
    }
    wire::Reader data(echo->data);
    const uint32_t handle = data.u32();
    if (!data.ok() || static_cast<uint16_t>(handle) != echo->identifier) {
        return Drop::stray_ping_reply;
    }
    return Answer{.type = Type::icmp, .id = {handle, echo->sequence}};
}

Received read_lsp(const wire::IpPacket& ip, const wire::UdpDatagram& udp) {
    const auto message = lsp::parse(udp.payload);
    if (!message) {
        return Drop::truncated;
    }
    const lsp::Header& header = message->header;
    if (header.type == lsp::MessageType::request && udp.destination_port == wire::lsp_ping_port) {
        return LspRequest{ip, udp.source_port, *message};
    }
    if (header.type != lsp::MessageType::reply) {
        return Drop::bad_ping;
    }
    if (header.sequence > UINT16_MAX) {
        return Drop::stray_ping_reply;
    }
    const lsp::ReturnCode code = header.return_code;
    return Answer{.type = Type::lsp,
                  .id = {header.handle, static_cast<uint16_t>(header.sequence)},
                  .return_code = code,
                  .error = code == lsp::ReturnCode::egress ? "" : describe(code)};
}

Received read_udp(const wire::IpPacket& ip) {
    wire::UdpDatagram udp{};
    if (const Drop drop = wire::parse_udp(ip, udp); drop != Drop::none) {
        return drop;
    }
    // A reply in plain UDP may come from a kernel on this host.
    if (!wire::udp_checksum_ok(ip, true)) {
        return Drop::bad_checksum;
    }
    const bool is_lsp =
        udp.destination_port == wire::lsp_ping_port || udp.source_port == wire::lsp_ping_port;
    return is_lsp ? read_lsp(ip, udp) : read_sbfd(udp.payload);
}

}  // namespace

Received read(wire::ChannelType type, wire::Bytes bytes) {
    if (type == wire::ChannelType::sbfd) {
        return read_sbfd(bytes);
    }
    wire::IpPacket ip{};
    if (const Drop drop = wire::parse_ip(bytes, ip); drop != Drop::none) {
        return drop;
    }
    if (ip.protocol == icmp::protocol(ip.is_v6)) {
        return read_icmp(ip);
    }
    return ip.protocol == wire::protocol::udp ? read_udp(ip) : Drop::bad_ping;
}

}  // namespace pwoam::ping

// SPDX-License-Identifier: BSD-3-Clause
#include "decode/dissector.hpp"

#include <fmt/format.h>

#include "decode/circuits.hpp"
#include "decode/l2tp.hpp"
#include "decode/ldp.hpp"
#include "decode/oam.hpp"
#include "pwoam/bfd/seamless.hpp"
#include "pwoam/ldp/codec.hpp"
#include "pwoam/ping/icmp.hpp"
#include "pwoam/wire/gre.hpp"
#include "pwoam/wire/reader.hpp"

namespace pwoam::decode {
namespace {

namespace protocol = wire::protocol;

constexpr int max_depth = 8;
constexpr size_t max_l2tp_callers = 65536;

enum class Service : uint8_t { none, bfd, sbfd, lsp_ping, ldp, l2tp, mpls };

Service service_of(uint16_t source_port, uint16_t destination_port) {
    constexpr uint16_t micro_bfd_port = 6784;  // RFC 7130
    switch (destination_port) {
        case bfd::single_hop_port:
        case bfd::multihop_port:
        case micro_bfd_port:
            return Service::bfd;
        case wire::mpls_udp_port:
            return Service::mpls;
        default:
            break;
    }
    for (const uint16_t port : {destination_port, source_port}) {
        switch (port) {
            case bfd::seamless_port:
                return Service::sbfd;
            case wire::lsp_ping_port:
                return Service::lsp_ping;
            case ldp::port:
                return Service::ldp;
            case wire::l2tp::udp_port:
                return Service::l2tp;
            default:
                break;
        }
    }
    return Service::none;
}

}  // namespace

Dissector::Dissector(const Sink& sink)
    : sink_(sink),
      channels_(pws_, sink),
      streams_(sink, [this](TcpStreams::Stream& stream) { read_ldp_stream(stream, pws_, sink_); }) {
}

void Dissector::read(const Place& place, const LinkPayload& payload) {
    place_ = place;
    depth_ = 0;
    if (payload.ethertype == wire::ethertype::mpls) {
        read_content(channels_.open_mpls(place_, payload.bytes));
    } else if (payload.ethertype == wire::ethertype::ipv4 ||
               payload.ethertype == wire::ethertype::ipv6) {
        read_ip(payload.bytes);
    } else if (const auto record = read_circuit_oam(payload)) {
        emit(*record);
    }
}

void Dissector::summarise() const {
    pws_.summarise(sink_);
    channels_.summarise();
}

void Dissector::read_ip(wire::Bytes bytes) {
    if (++depth_ > max_depth) {
        emit(error(fmt::format("more than {} IP headers, one inside the other", max_depth)));
        return;
    }
    const CapturedIp ip(bytes);
    if (ip.failure != Drop::none) {
        emit(error(ip.failure == Drop::truncated ? "the frame ends inside its IP header"
                                                 : "damaged IP header"));
        return;
    }
    place_.source = ip.packet.source();
    place_.destination = ip.packet.destination();
    if (ip.bad_checksum) {
        place_.notes.emplace_back("bad IP checksum");
    }
    if (!ip.later_fragment) {
        read_transport(ip);
    }
}

void Dissector::read_transport(const CapturedIp& ip) {
    wire::Bytes payload = ip.packet.payload;
    switch (ip.packet.protocol) {
        case protocol::tcp:
            return read_tcp(ip);
        case protocol::udp:
            return read_udp(ip);
        case protocol::l2tp:
            return read_l2tp_ip(ip);
        case protocol::gre:
            if (const Drop drop = wire::skip_gre(payload); drop != Drop::none) {
                if (drop != Drop::not_oam) {
                    emit(error(fmt::format("damaged GRE packet: {}", name(drop))));
                }
                return;
            }
            [[fallthrough]];
        case protocol::mpls:
            return read_content(channels_.open_mpls(place_, payload));
        default:
            if (place_.channel && ip.packet.protocol == ping::icmp::protocol(ip.packet.is_v6) &&
                is_whole(ip, "ICMP message")) {
                emit(read_icmp(ip.packet));
            }
    }
}

bool Dissector::is_whole(const CapturedIp& ip, std::string_view what) {
    if (ip.first_fragment) {
        emit(error(fmt::format("this {} is in IP fragments, which are not reassembled", what)));
    } else if (ip.missing > 0) {
        emit(error(fmt::format("the frame lacks the last {} bytes of its {}", ip.missing, what)));
    }
    return !ip.first_fragment && ip.missing == 0;
}

void Dissector::read_tcp(const CapturedIp& ip) {
    wire::Reader ports(ip.packet.payload);
    if (ports.u16() != ldp::port && ports.u16() != ldp::port) {
        return;
    }
    const bool whole = is_whole(ip, "LDP segment");
    if (const auto segment = Segment::parse(ip.packet.payload)) {
        streams_.add(place_, *segment);
    } else if (whole) {
        emit(error("damaged TCP header"));
    }
}

void Dissector::read_udp(const CapturedIp& ip) {
    wire::Reader header(ip.packet.payload);
    const uint16_t source_port = header.u16();
    const uint16_t destination_port = header.u16();
    header.skip(4);
    const wire::Bytes payload = header.rest();
    Service service = service_of(source_port, destination_port);
    if (service == Service::none &&
        (l2tp_callers_.contains({*place_.source, source_port}) ||
         l2tp_callers_.contains({*place_.destination, destination_port}))) {
        service = Service::l2tp;
    }
    if (service == Service::none) {
        if (const auto record =
                ip.missing == 0 && !ip.first_fragment ? read_emulated(payload) : std::nullopt) {
            place_.notes.push_back(fmt::format("an emulator's line, from UDP port {} to {}",
                                               source_port, destination_port));
            emit(*record);
        }
        return;
    }
    // The front of a tunnelled frame is enough to tell that it is data.
    const bool is_tunnel = service == Service::mpls ||
                           (service == Service::l2tp && !payload.empty() && payload[0] >> 7 == 0);
    if (!is_tunnel && !is_whole(ip, "UDP datagram")) {
        return;
    }
    if (ip.missing == 0 && !ip.first_fragment) {
        if (wire::UdpDatagram udp{}; wire::parse_udp(ip.packet, udp) != Drop::none) {
            emit(error("the UDP length disagrees with the IP header"));
            return;
        }
        const bool has_checksum = wire::load16(&ip.packet.payload[6]) != 0;
        if (has_checksum && !wire::udp_checksum_ok(ip.packet, true)) {
            place_.notes.emplace_back("bad UDP checksum");
        }
    }
    switch (service) {
        case Service::mpls:
            return read_content(channels_.open_mpls(place_, payload));
        case Service::l2tp:
            return read_l2tp_udp(payload, source_port);
        case Service::ldp:
            return read_ldp_pdu(place_, payload, pws_, sink_);
        case Service::lsp_ping:
            return emit(read_lsp_ping(payload));
        default:
            return emit(read_bfd(payload, service == Service::sbfd));
    }
}

void Dissector::read_l2tp_udp(wire::Bytes bytes, uint16_t source_port) {
    wire::Reader reader(bytes);
    const uint32_t flags = reader.u32();
    const uint32_t session = reader.u32();
    if (!reader.ok()) {
        emit(error("the frame ends inside its L2TP header"));
        return;
    }
    if ((flags & wire::l2tp::version_mask) != wire::l2tp::udp_data_header) {
        return;  // L2TPv2 has the same port
    }
    if ((flags & wire::l2tp::control_bit) == 0) {
        read_content(channels_.open_l2tp(place_, session, reader.rest()));
    } else {
        if (l2tp_callers_.size() < max_l2tp_callers) {
            l2tp_callers_.emplace(*place_.source, source_port);
        }
        read_l2tp_control(place_, bytes, pws_, sink_);
    }
}

void Dissector::read_l2tp_ip(const CapturedIp& ip) {
    wire::Reader reader(ip.packet.payload);
    const uint32_t session = reader.u32();
    if (!reader.ok()) {
        emit(error("the frame ends inside its L2TP header"));
    } else if (session != 0) {
        read_content(channels_.open_l2tp(place_, session, reader.rest()));
    } else if (is_whole(ip, "L2TPv3 control message")) {
        read_l2tp_control(place_, reader.rest(), pws_, sink_);
    }
}

void Dissector::read_content(const std::optional<vccv::Content>& content) {
    if (!content) {
        return;
    }
    switch (content->type) {
        case wire::ChannelType::ipv4:
        case wire::ChannelType::ipv6:
            return read_ip(content->bytes);
        case wire::ChannelType::bfd:
        case wire::ChannelType::sbfd:
            return emit(read_bfd(content->bytes, content->type == wire::ChannelType::sbfd));
        case wire::ChannelType::pw_status:
            return emit(read_pw_status(content->bytes));
        case wire::ChannelType::data:
            break;
    }
    emit({"channel",
          {{"type", hex(static_cast<uint16_t>(content->type), 4)},
           {"size", content->bytes.size()}}});
}

}  // namespace pwoam::decode

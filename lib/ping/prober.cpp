// SPDX-License-Identifier: BSD-3-Clause
#include "pwoam/ping/prober.hpp"

#include <numeric>

#include "packet.hpp"
#include "pwoam/bfd/seamless.hpp"

namespace pwoam::ping {
namespace {

// Counting bytes, which show up corruption that zeros would not.
wire::Buffer filler(size_t size) {
    wire::Buffer bytes(size);
    std::iota(bytes.begin(), bytes.end(), uint8_t{0});
    return bytes;
}

// A reply in plain UDP must find its way to the source, so that is the tunnel's own.
vccv::Path addressing(const Prober& prober) {
    vccv::Path path = prober.path;
    if (prober.type == Type::lsp && is_routed(prober.reply_mode)) {
        path.inner_addresses.reset();
    }
    return path;
}

// The identifier is too short to tell all PWs apart, so the data starts with the whole handle.
wire::Buffer icmp_request(const Prober& prober, ProbeId id, size_t padding) {
    wire::Writer data;
    data.u32(id.handle);
    data.bytes(filler(padding));
    const vccv::AddressPair addresses = prober.path.oam_addresses();
    return icmp::build({addresses.local, addresses.peer, prober.path.oam_dscp, 1},
                       {false, static_cast<uint16_t>(id.handle), id.sequence, data.view()});
}

// RFC 8029 section 4.3.
wire::Buffer lsp_request(const Prober& prober, ProbeId id, size_t padding, uint64_t ntp_time) {
    wire::Writer message;
    write(message, lsp::Header{.flags = lsp::validate_fec_flag,
                               .reply_mode = prober.reply_mode,
                               .handle = id.handle,
                               .sequence = id.sequence,
                               .sent = ntp_time});
    write_fec_stack(message, prober.fec);
    if (padding > lsp::tlv_header_size) {
        wire::Buffer pad = filler(padding - lsp::tlv_header_size);
        // The size of a reply outside the PW would say nothing about the PW.
        pad[0] = static_cast<uint8_t>(is_routed(prober.reply_mode) ? lsp::PadAction::drop
                                                                   : lsp::PadAction::copy);
        lsp::write_final_pad(message, pad);
    }
    wire::IpHeader header = vccv::unroutable_header(addressing(prober), 0);
    header.ttl = 1;
    wire::Buffer packet =
        udp_packet(header, wire::lsp_ping_port, wire::lsp_ping_port, message.view());
    if (prober.router_alert) {
        add_router_alert(packet);
    }
    return packet;
}

// RFC 7880 section 7.3.1. Only the discriminator comes back, so each probe has its own.
wire::Buffer sbfd_request(const Prober& prober, ProbeId id) {
    bfd::Packet packet{.state = bfd::State::down,
                       .demand = true,
                       .my_discriminator = id.handle << 16 | id.sequence,
                       .your_discriminator = prober.target};
    packet.timers.desired_tx = std::chrono::seconds(1);
    packet.timers.required_rx = {};
    packet.timers.multiplier = 1;
    wire::Buffer bytes(bfd::packet_size);
    bfd::write(packet, bytes.data());
    return prober.raw ? bytes
                      : udp_packet(vccv::unroutable_header(prober.path, 0),
                                   wire::dynamic_port(id.handle), bfd::seamless_port, bytes);
}

wire::Buffer build(const Prober& prober, ProbeId id, size_t padding, uint64_t ntp_time) {
    if (prober.type == Type::sbfd) {
        return sbfd_request(prober, id);
    }
    return prober.type == Type::icmp ? icmp_request(prober, id, padding)
                                     : lsp_request(prober, id, padding, ntp_time);
}

}  // namespace

wire::ChannelType Prober::channel_type() const {
    return type == Type::sbfd && raw
               ? wire::ChannelType::sbfd
               : wire::ip_channel_type(addressing(*this).oam_addresses().local.is_v6);
}

size_t Prober::unpadded_size() const {
    return build(*this, {}, 0, 0).size();
}

size_t Prober::min_padded_size() const {
    return unpadded_size() + (type == Type::lsp ? lsp::tlv_header_size + 1 : 0);
}

wire::Buffer Prober::request(ProbeId id, size_t size, uint64_t ntp_time) const {
    wire::Buffer unpadded = build(*this, id, 0, ntp_time);
    if (size <= unpadded.size()) {
        return unpadded;
    }
    return build(*this, id, size - unpadded.size(), ntp_time);
}

}  // namespace pwoam::ping

// SPDX-License-Identifier: BSD-3-Clause
#include "pwoam/wire/flow.hpp"

#include "pwoam/limits.hpp"
#include "pwoam/wire/ethernet.hpp"
#include "pwoam/wire/ip.hpp"

namespace pwoam::wire {
namespace {

constexpr size_t ports_size = 4;

class Hash {
public:
    void add(uint32_t word) { state_ = std::rotl((state_ ^ word) * 0x9e3779b97f4a7c15ULL, 32); }
    void add_words(Bytes bytes) {
        for (size_t i = 0; i < bytes.size(); i += 4) {
            add(load_raw<uint32_t>(&bytes[i]));
        }
    }
    // Never a reserved label.
    uint32_t label() const {
        constexpr uint64_t labels = limits::max_label + 1 - limits::min_label;
        return limits::min_label + ((state_ * 0x9e3779b97f4a7c15ULL >> 32) * labels >> 32);
    }

private:
    uint64_t state_ = 0;
};

uint32_t hash_ip(Bytes addresses, uint8_t protocol_number, Bytes payload) {
    Hash hash;
    hash.add_words(addresses);
    hash.add(protocol_number);
    const bool has_ports = protocol_number == protocol::tcp || protocol_number == protocol::udp ||
                           protocol_number == protocol::sctp;
    if (has_ports && payload.size() >= ports_size) {
        hash.add_words(payload.first(ports_size));
    }
    return hash.label();
}

using Buffer = std::array<uint8_t, 64>;

Bytes headers_of(const Flow& flow, Buffer& buffer) {
    Prepender frame({buffer.end(), buffer.end()}, buffer.size());
    push_flow_headers(frame, flow, flow.headers_size());
    return frame.bytes();
}

}  // namespace

size_t Flow::headers_size() const {
    return ethernet_header_size + (vlan != 0 ? vlan_tag_size : 0) +
           (source.is_v6 ? ipv6_header_size : ipv4_header_size) + ports_size;
}

void push_flow_headers(Prepender& frame, const Flow& flow, size_t size) {
    if (size < flow.headers_size()) {
        Buffer buffer{};
        frame.push_bytes(headers_of(flow, buffer).first(size));
        return;
    }
    const size_t padding = size - flow.headers_size();
    std::memset(frame.push(padding), 0, padding);
    frame.push16(flow.destination_port);
    frame.push16(flow.source_port);
    if (flow.protocol == protocol::udp && padding >= 2) {
        store16(&frame.bytes()[ports_size], frame.size());
    }
    push_ip(frame, {.source = flow.source, .destination = flow.destination, .ttl = 64},
            flow.protocol);
    frame.push16(ethertype::of_ip(flow.source.is_v6));
    if (flow.vlan != 0) {
        push_vlan_tag(frame, flow.vlan, 0);
    }
    push_macs(frame, flow.source_mac, flow.destination_mac);
}

uint32_t flow_label_of(Bytes frame) {
    const size_t offset = link_header_size(frame);
    const uint16_t type = load16(&frame[offset - 2]);
    const Bytes ip = frame.subspan(offset);
    if (type == ethertype::ipv4 && ip.size() >= ipv4_header_size) {
        // Only the first fragment has ports, and all must take one path.
        const bool fragment = (load16(&ip[6]) & 0x3fff) != 0;
        const size_t header_size = std::min(size_t{ip[0] & 0x0fU} * 4, ip.size());
        return hash_ip(ip.subspan(12, 8), ip[9], fragment ? Bytes() : ip.subspan(header_size));
    }
    if (type == ethertype::ipv6 && ip.size() >= ipv6_header_size) {
        return hash_ip(ip.subspan(8, 32), ip[6], ip.subspan(ipv6_header_size));
    }
    Hash hash;
    hash.add_words(frame.first(macs_size));
    return hash.label();
}

uint32_t flow_label_of(const Flow& flow) {
    Buffer buffer{};
    return flow_label_of(headers_of(flow, buffer));
}

}  // namespace pwoam::wire

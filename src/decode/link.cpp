// SPDX-License-Identifier: BSD-3-Clause
#include "decode/link.hpp"

#include <pcap/dlt.h>

#include "pwoam/ac/atm_cell.hpp"
#include "pwoam/wire/ethernet.hpp"
#include "pwoam/wire/reader.hpp"

namespace pwoam::decode {
namespace {

namespace ethertype = wire::ethertype;
using Result = std::optional<LinkPayload>;

Result skip_tags(uint16_t type, wire::Reader& reader) {
    constexpr uint16_t legacy_service_vlan = 0x9100;
    std::vector<uint16_t> vlans;
    while (ethertype::is_vlan(type) || type == legacy_service_vlan) {
        vlans.push_back(reader.u16() & 0x0fff);
        type = reader.u16();
    }
    return reader.ok() ? Result({type, reader.rest(), std::move(vlans)}) : std::nullopt;
}

// For a header with an ethertype between two runs of other fields.
template <size_t Before, size_t After = 0>
Result read_typed(wire::Bytes frame) {
    wire::Reader reader(frame);
    reader.skip(Before);
    const uint16_t type = reader.u16();
    reader.skip(After);
    return skip_tags(type, reader);
}

Result read_ip(wire::Bytes frame) {
    return LinkPayload{ethertype::of_ip(!frame.empty() && frame[0] >> 4 == 6), frame};
}

Result read_mpls(wire::Bytes frame) {
    return LinkPayload{ethertype::mpls, frame};
}

// RFC 1661 and RFC 1662: the address and control fields, and half the protocol, may be left out.
Result read_ppp(wire::Bytes frame) {
    wire::Reader reader(frame);
    if (!frame.empty() && frame[0] == 0xff) {
        reader.skip(2);
    }
    unsigned protocol = reader.u8();
    if (protocol % 2 == 0) {
        protocol = protocol << 8 | reader.u8();
    }
    switch (protocol) {
        case 0x0021:
            return skip_tags(ethertype::ipv4, reader);
        case 0x0057:
            return skip_tags(ethertype::ipv6, reader);
        case 0x0281:
            return skip_tags(ethertype::mpls, reader);
        default:
            return skip_tags(0, reader);
    }
}

// RFC 2427, or Cisco's form, in which an ethertype follows the address.
Result read_frame_relay(wire::Bytes frame) {
    constexpr uint8_t unnumbered_information = 0x03;
    wire::Reader reader(frame);
    while (reader.ok() && (reader.u8() & 1) == 0) {  // the EA bit ends the Q.922 address
    }
    const uint8_t control = reader.u8();
    const uint8_t next = reader.u8();
    if (control != unnumbered_information) {
        return skip_tags(control << 8 | next, reader);
    }
    switch (next == 0 ? reader.u8() : next) {  // the NLPID, perhaps after a pad byte
        case 0xcc:
            return skip_tags(ethertype::ipv4, reader);
        case 0x8e:
            return skip_tags(ethertype::ipv6, reader);
        case 0x80:  // SNAP
            reader.skip(3);
            return skip_tags(reader.u16(), reader);
        default:
            return reader.ok()
                       ? Result({.bytes = frame, .circuit = LinkPayload::Circuit::frame_relay})
                       : std::nullopt;
    }
}

// Of Endace's record types, only the one for single ATM cells is read.
Result read_erf(wire::Bytes record) {
    constexpr uint8_t atm_cell = 3;
    constexpr uint8_t has_extension = 0x80;
    wire::Reader reader(record);
    reader.skip(8);
    const uint8_t type = reader.u8();
    reader.skip(7);
    for (uint8_t last = type; (last & has_extension) != 0; reader.skip(7)) {
        last = reader.u8();
    }
    if ((type & ~has_extension) != atm_cell) {
        return skip_tags(0, reader);
    }
    const wire::Bytes cell = reader.bytes(ac::atm::pw_cell_size);
    return reader.ok() ? Result({.bytes = cell, .circuit = LinkPayload::Circuit::atm})
                       : std::nullopt;
}

}  // namespace

LinkReader link_reader(int link_type) {
    switch (link_type) {
        case DLT_EN10MB:
            return read_typed<wire::macs_size>;
        case DLT_LINUX_SLL:
            return read_typed<14>;
        case DLT_LINUX_SLL2:
            return read_typed<0, 18>;
        case DLT_C_HDLC:
            return read_typed<2>;
        case DLT_PPP:
        case DLT_PPP_SERIAL:
            return read_ppp;
        case DLT_FRELAY:
            return read_frame_relay;
        case DLT_ERF:
            return read_erf;
        case DLT_RAW:
        case DLT_IPV4:
        case DLT_IPV6:
            return read_ip;
        case DLT_MPLS:
            return read_mpls;
        default:
            return nullptr;
    }
}

}  // namespace pwoam::decode

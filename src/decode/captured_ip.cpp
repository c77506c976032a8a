// SPDX-License-Identifier: BSD-3-Clause
#include "decode/captured_ip.hpp"

#include "pwoam/wire/reader.hpp"

namespace pwoam::decode {

CapturedIp::CapturedIp(wire::Bytes bytes) {
    failure = wire::parse_ip(bytes, packet);
    if (failure != Drop::none && bytes.size() >= wire::ipv4_header_size) {
        mended_.assign(bytes.begin(), bytes.end());
        if (bytes[0] >> 4 == 4) {
            mend_ipv4();
        } else if (bytes[0] >> 4 == 6 && bytes.size() >= wire::ipv6_header_size) {
            mend_ipv6();
        }
        failure = wire::parse_ip(mended_, packet);
    }
    if (failure == Drop::none && packet.is_v6) {
        skip_extension_headers();
    }
}

bool CapturedIp::is_convincing() const {
    if (failure != Drop::none || bad_checksum) {
        return false;
    }
    // IPv6 has no header checksum, so its length and protocol have to fit.
    namespace protocol = wire::protocol;
    const bool usual = packet.protocol == protocol::tcp || packet.protocol == protocol::udp ||
                       packet.protocol == protocol::icmpv6 || packet.protocol == protocol::l2tp;
    return !packet.is_v6 ||
           (usual && missing == 0 && packet.payload.size() >= wire::udp_header_size);
}

void CapturedIp::mend_ipv4() {
    const size_t header_size = size_t{mended_[0] & 0x0fU} * 4;
    if (header_size < wire::ipv4_header_size || header_size > mended_.size()) {
        return;
    }
    const wire::Bytes header(mended_.data(), header_size);
    bad_checksum = !wire::sums_to_ones(wire::sum_bytes(header));
    const unsigned fragment = wire::load16(&mended_[6]) & 0x3fff;
    later_fragment = (fragment & 0x1fff) != 0;
    first_fragment = fragment != 0 && !later_fragment;

    // Segmentation offload leaves a length of zero.
    const size_t stated = wire::load16(&mended_[2]);
    const size_t size = std::min(stated == 0 ? UINT16_MAX : stated, mended_.size());
    missing = stated == 0 ? 0 : stated - size;
    wire::store16(&mended_[2], static_cast<uint16_t>(size));
    wire::store16(&mended_[6], 0);
    wire::store16(&mended_[10], 0);
    wire::store_raw(&mended_[10], wire::checksum(wire::sum_bytes(header)));
}

void CapturedIp::mend_ipv6() {
    const size_t stated = wire::load16(&mended_[4]);
    const size_t size = std::min(stated, mended_.size() - wire::ipv6_header_size);
    missing = stated - size;
    wire::store16(&mended_[4], static_cast<uint16_t>(size));
}

void CapturedIp::skip_extension_headers() {
    constexpr uint8_t routing = 43;
    constexpr uint8_t fragment = 44;
    constexpr uint8_t destination_options = 60;
    while (!later_fragment && (packet.protocol == routing || packet.protocol == fragment ||
                               packet.protocol == destination_options)) {
        wire::Reader reader(packet.payload);
        const uint8_t next = reader.u8();
        const size_t extra_size = size_t{reader.u8()} * 8;
        const uint16_t position = reader.u16();
        reader.skip(4 + (packet.protocol == fragment ? 0 : extra_size));
        if (!reader.ok()) {
            failure = Drop::truncated;
            return;
        }
        if (packet.protocol == fragment) {
            later_fragment = position >> 3 != 0;
            first_fragment = !later_fragment && (position & 1) != 0;
        }
        packet.protocol = next;
        packet.payload = reader.rest();
    }
}

}  // namespace pwoam::decode

// SPDX-License-Identifier: BSD-3-Clause
#include "frame_template.hpp"

#include "pwoam/wire/ethernet.hpp"

namespace pwoam::engine {

bool BfdHeaders::in_udp() const {
    return profile.transport != Transport::pseudowire ||
           profile.channel.cv.has_any(seamless ? vccv::CvSet{vccv::Cv::sbfd_udp}
                                               : vccv::udp_bfd_types);
}

vccv::Landmarks BfdHeaders::push(wire::Prepender& frame, const vccv::FarEnd& far_end,
                                 uint16_t source_port) const {
    const vccv::Path& path = profile.path;
    if (profile.transport != Transport::pseudowire) {
        const bool multihop = profile.transport == Transport::multihop;
        wire::push_udp_ip(frame, {path.local_address, path.peer_address, path.oam_dscp},
                          source_port, multihop ? bfd::multihop_port : bfd::single_hop_port);
        vccv::push_link_headers(frame, path, wire::ethertype::of_ip(path.local_address.is_v6),
                                path.oam_tc);
        return {};
    }
    auto type = seamless ? wire::ChannelType::sbfd : wire::ChannelType::bfd;
    if (in_udp()) {
        const wire::IpHeader header = vccv::unroutable_header(path, random);
        wire::push_udp_ip(frame, header, source_port,
                          seamless ? bfd::seamless_port : bfd::single_hop_port);
        type = wire::ip_channel_type(header.source.is_v6);
    }
    return vccv::push_channel_headers(frame, path, profile.channel, type, far_end, steering);
}

// Builds the frame of a session whose demultiplexer, cookie, source port and packet are all zero.
FrameTemplate::FrameTemplate(const BfdHeaders& headers) {
    static_assert(vccv::max_headers_size % line == 0);
    std::array<uint8_t, vccv::max_headers_size + bfd::packet_size> buffer{};
    wire::Prepender frame({&buffer[vccv::max_headers_size], bfd::packet_size},
                          vccv::max_headers_size);
    const vccv::Landmarks landmarks = headers.push(frame, {}, 0);

    Layout& at = layout_;
    at.port = headers.profile.path.port;
    at.packet = frame.size() - bfd::packet_size;
    at.length = std::max(frame.size(), wire::min_frame_size);
    std::ranges::copy(frame.bytes().first(at.packet), bytes_.begin());
    at.in_udp = headers.in_udp();
    if (at.in_udp) {
        at.udp_sum = ~wire::load_raw<uint16_t>(&bytes_[at.packet - 2]);
    }
    if (landmarks.demultiplexer != 0) {
        const bool l2tp = is_l2tp(headers.profile.path.psn);
        at.demux = frame.size() - landmarks.demultiplexer;
        at.demux_bits = wire::load_raw<uint32_t>(&bytes_[at.demux]);
        at.demux_shift = l2tp ? 0 : wire::LabelEntry::label_shift;
        at.cookie_size = l2tp ? headers.profile.channel.remote_cookie_size : 0;
    }
    if (landmarks.tunnel_udp != 0) {
        at.tunnel_checksum = frame.size() - landmarks.tunnel_udp + 6;
        at.tunnel_sum = ~wire::load_raw<uint16_t>(&bytes_[at.tunnel_checksum]);
    }
    at.is_plain = at.packet <= line && at.demux_shift != 0 && !at.in_udp && at.tunnel_checksum == 0;
}

}  // namespace pwoam::engine

// SPDX-License-Identifier: BSD-3-Clause
#include "frame_template.hpp"

#include "pwoam/wire/ethernet.hpp"

namespace pwoam::engine {

// Builds the frame of a session whose label, source port and packet are all zero.
FrameTemplate::FrameTemplate(const Profile& profile, uint32_t random) : port_(profile.path.port) {
    static_assert(vccv::max_headers_size % line == 0);
    const vccv::Path& path = profile.path;
    const bool v6 = path.local_address.is_v6;
    std::array<uint8_t, vccv::max_headers_size + bfd::packet_size> buffer{};
    wire::Prepender frame({&buffer[vccv::max_headers_size], bfd::packet_size},
                          vccv::max_headers_size);

    if (profile.transport == Transport::pseudowire) {
        auto type = wire::ChannelType::bfd;
        in_udp_ = profile.channel.cv.has_any(vccv::udp_bfd_types);
        if (in_udp_) {
            wire::push_udp_ip(frame, vccv::unroutable_header(path, random), 0,
                              bfd::single_hop_port);
            type = v6 ? wire::ChannelType::ipv6 : wire::ChannelType::ipv4;
        }
        const auto landmarks = vccv::push_channel_headers(frame, path, profile.channel, type, 0);
        label_offset_ = frame.size() - landmarks.demultiplexer;
        label_bits_ = wire::load32(&frame.bytes()[label_offset_]);
    } else {
        in_udp_ = true;
        const bool multihop = profile.transport == Transport::multihop;
        wire::push_udp_ip(frame, {path.local_address, path.peer_address, path.oam_dscp}, 0,
                          multihop ? bfd::multihop_port : bfd::single_hop_port);
        vccv::push_link_headers(frame, path, v6 ? wire::ethertype::ipv6 : wire::ethertype::ipv4,
                                path.oam_tc);
    }

    packet_offset_ = frame.size() - bfd::packet_size;
    length_ = std::max(frame.size(), wire::min_frame_size);
    std::ranges::copy(frame.bytes().first(packet_offset_), bytes_.begin());
    if (in_udp_) {
        udp_sum_ = ~wire::load_raw<uint16_t>(&bytes_[packet_offset_ - 2]);
    }
}

}  // namespace pwoam::engine

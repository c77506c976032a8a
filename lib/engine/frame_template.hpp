// SPDX-License-Identifier: BSD-3-Clause
// A prebuilt BFD frame. Sending is one copy, and a patch of what differs between sessions.
#pragma once

#include "pwoam/engine/frame.hpp"

namespace pwoam::engine {

// The 24 bytes of a control packet, in memory order.
using PacketImage = std::array<uint64_t, bfd::packet_size / 8>;

// All that the headers of a BFD packet depend on, beyond the session.
struct BfdHeaders {
    const Profile& profile;
    const vccv::Steering& steering;
    uint32_t random;  // picks the address in 127/8
    bool seamless;

    bool in_udp() const;
    vccv::Landmarks push(wire::Prepender& frame, const vccv::FarEnd& far_end,
                         uint16_t source_port) const;
};

class FrameTemplate {
public:
    FrameTemplate() = default;
    explicit FrameTemplate(const BfdHeaders& headers);

    // `cookie` is read only if the frame has one.
    void stamp(Frame& frame, uint32_t remote_demux, const wire::l2tp::Cookie& cookie,
               const PacketImage& packet) const {
        uint8_t* to = frame.data;
        frame.length = layout_.length;
        frame.port = layout_.port;
        std::memcpy(to, bytes_.data(), line);
        if (!layout_.is_plain) [[unlikely]] {
            patch_any(to, remote_demux, cookie, packet);
            return;
        }
        const uint32_t label = __builtin_bswap32(remote_demux << wire::LabelEntry::label_shift);
        wire::store_raw(to + layout_.demux, layout_.demux_bits | label);
        store(to + layout_.packet, packet);
    }

private:
    static constexpr size_t line = 64;

    static void store(uint8_t* to, const PacketImage& packet) {
        wire::store_raw(to, packet[0]);
        wire::store_raw(to + 8, packet[1]);
        wire::store_raw(to + 16, packet[2]);
    }

    void patch_any(uint8_t* to, uint32_t remote_demux, const wire::l2tp::Cookie& cookie,
                   const PacketImage& packet) const {
        const Layout& at = layout_;
        for (size_t done = line; done < at.packet; done += line) {
            std::memcpy(to + done, &bytes_[done], line);
        }
        // What the patches add to the sum of an outer UDP header.
        uint64_t added = __builtin_bswap32(remote_demux << at.demux_shift);
        if (at.demux != 0) {
            wire::store_raw(to + at.demux, at.demux_bits | static_cast<uint32_t>(added));
        }
        for (size_t done = 0; done < at.cookie_size; done += 4) {
            const auto word = wire::load_raw<uint32_t>(&cookie[done]);
            wire::store_raw(to + at.demux + 4 + done, word);
            added += word;
        }
        store(to + at.packet, packet);
        if (at.in_udp) {
            const uint32_t discriminator = __builtin_bswap32(packet[0] >> 32);
            const uint16_t port = __builtin_bswap16(wire::dynamic_port(discriminator));
            uint8_t* udp = to + at.packet - wire::udp_header_size;
            wire::store_raw(udp, port);
            wire::store_raw(udp + 6, wire::udp_checksum(at.udp_sum + port + sum_of(packet)));
        }
        if (at.tunnel_checksum != 0) {
            // A datagram with a right checksum sums to the same, whatever it holds.
            added += at.in_udp ? 0 : sum_of(packet);
            wire::store_raw(to + at.tunnel_checksum, wire::udp_checksum(at.tunnel_sum + added));
        }
    }

    // Offsets are zero for a field that the frame lacks. Sums are of the unpatched frame.
    struct Layout {
        uint32_t demux_bits = 0;  // in memory order
        uint16_t length = 0;
        uint16_t packet = 0;
        uint16_t demux = 0;
        uint16_t tunnel_checksum = 0;
        uint16_t udp_sum = 0;
        uint16_t tunnel_sum = 0;
        uint8_t demux_shift = 0;
        uint8_t cookie_size = 0;
        uint8_t port = 0;
        bool in_udp = false;
        bool is_plain = false;  // one line of headers, a label, and no checksum
    };

    static uint64_t sum_of(const PacketImage& packet) {
        const auto halves = [](uint64_t word) { return (word & 0xffffffff) + (word >> 32); };
        return halves(packet[0]) + halves(packet[1]) + halves(packet[2]);
    }

    Layout layout_;
    alignas(16) std::array<uint8_t, vccv::max_headers_size> bytes_{};
};

}  // namespace pwoam::engine

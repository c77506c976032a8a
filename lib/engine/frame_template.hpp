// SPDX-License-Identifier: BSD-3-Clause
// A prebuilt BFD frame. Sending is one copy, and a patch of what differs between sessions.
#pragma once

#include "pwoam/engine/frame.hpp"
#include "pwoam/engine/messages.hpp"

namespace pwoam::engine {

// The 24 bytes of a control packet, in memory order.
using PacketImage = std::array<uint64_t, bfd::packet_size / 8>;

class FrameTemplate {
public:
    FrameTemplate() = default;
    FrameTemplate(const Profile& profile, uint32_t random);

    void stamp(Frame& frame, uint32_t remote_label, const PacketImage& packet) const {
        uint8_t* to = frame.data;
        std::memcpy(to, bytes_.data(), line);
        for (size_t done = line; done < packet_offset_; done += line) {
            std::memcpy(to + done, &bytes_[done], line);
        }
        for (size_t i = 0; i < packet.size(); ++i) {
            wire::store_raw(to + packet_offset_ + i * 8, packet[i]);
        }
        if (label_offset_ != 0) {
            wire::store32(to + label_offset_,
                          label_bits_ | remote_label << wire::LabelEntry::label_shift);
        }
        if (in_udp_) {
            const uint32_t discriminator = __builtin_bswap32(packet[0] >> 32);
            const uint16_t port = __builtin_bswap16(bfd::source_port(discriminator));
            uint8_t* udp = to + packet_offset_ - wire::udp_header_size;
            wire::store_raw(udp, port);
            wire::store_raw(udp + 6, wire::udp_checksum(udp_sum_ + port + sum_of(packet)));
        }
        frame.length = length_;
        frame.port = port_;
    }

private:
    static constexpr size_t line = 64;

    static uint64_t sum_of(const PacketImage& packet) {
        uint64_t sum = 0;
        for (const uint64_t word : packet) {
            sum += (word & 0xffffffff) + (word >> 32);
        }
        return sum;
    }

    uint16_t length_ = 0;
    uint16_t packet_offset_ = 0;
    uint16_t label_offset_ = 0;  // zero for none
    uint16_t udp_sum_ = 0;       // of all but the source port and the packet
    uint32_t label_bits_ = 0;
    uint8_t port_ = 0;
    bool in_udp_ = false;
    alignas(16) std::array<uint8_t, vccv::max_headers_size> bytes_{};
};

}  // namespace pwoam::engine

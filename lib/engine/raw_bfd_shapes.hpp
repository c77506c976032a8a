// SPDX-License-Identifier: BSD-3-Clause
// The label stacks behind which a profile takes an ACH with raw BFD. They are found once, by asking
// vccv::recognise(), so that the steady path has one bit to test and no rules of its own.
#pragma once

#include "pwoam/engine/messages.hpp"

namespace pwoam::engine {

class RawBfdShapes {
public:
    RawBfdShapes() = default;

    explicit RawBfdShapes(const Profile& profile) {
        if (profile.path.psn != vccv::Psn::mpls ||
            !profile.channel.cv.has_any(vccv::raw_bfd_types)) {
            return;
        }
        const auto ach = std::bit_cast<std::array<uint8_t, wire::ach_size>>(ach_in_memory);
        for (unsigned marks = 0; marks <= all_marks; ++marks) {
            vccv::Content content;
            if ((marks & ~all_marks) == 0 &&
                vccv::recognise(profile.channel, marks, ach, content) == Drop::none &&
                !content.is_data && content.type == wire::ChannelType::bfd) {
                shapes_ |= 1U << shape_of(marks);
            }
        }
    }

    bool recognises(uint8_t marks, wire::Bytes payload) const {
        return (shapes_ >> shape_of(marks) & 1) != 0 && payload.size() >= wire::ach_size &&
               wire::load_raw<uint32_t>(payload.data()) == ach_in_memory;
    }

private:
    static constexpr uint32_t ach_in_memory =
        __builtin_bswap32(wire::ach_word(wire::ChannelType::bfd));
    static constexpr unsigned all_marks = vccv::mark::router_alert | vccv::mark::ttl_expired |
                                          vccv::mark::gal | vccv::mark::flow_label;
    static_assert(all_marks == 0x8e);

    static unsigned shape_of(unsigned marks) { return (marks | marks >> 7) & 0xf; }

    uint32_t shapes_ = 0;
};

}  // namespace pwoam::engine

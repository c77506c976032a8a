// SPDX-License-Identifier: BSD-3-Clause
#include "forwarder.hpp"

namespace pwoam::engine {
namespace {

using Octets = std::span<uint8_t>;

constexpr uint16_t vlan_mask = 0x0fff;
constexpr uint8_t flags_mask = 0x0f;
// A DS3 carries 96,000 cells a second.
constexpr Rate pw_relay_rate = Rate::of(100'000, 2048);
constexpr Rate total_relay_rate = Rate::of(250'000, 4096);

size_t payload_size(wire::Bytes frame) {
    return frame.size() - wire::link_header_size(frame);
}

bool has_tag(wire::Bytes frame) {
    return wire::link_header_size(frame) > wire::ethernet_header_size;
}

Octets without_tag(Octets frame) {
    std::memmove(&frame[wire::vlan_tag_size], frame.data(), wire::macs_size);
    return frame.subspan(wire::vlan_tag_size);
}

Octets with_tag(Octets frame, uint16_t vlan) {
    uint8_t* start = frame.data() - wire::vlan_tag_size;
    std::memmove(start, frame.data(), wire::macs_size);
    wire::store32(start + wire::macs_size, uint32_t{wire::ethertype::customer_vlan} << 16 | vlan);
    return {start, frame.size() + wire::vlan_tag_size};
}

void set_vlan(Octets frame, uint16_t vlan) {
    uint8_t* tag = &frame[wire::macs_size + 2];
    wire::store16(tag, (wire::load16(tag) & ~vlan_mask) | vlan);
}

// Takes off the control word or sublayer, and any padding that it shows.
Drop unwrap(const Profile& profile, Sequencer& sequencer, Octets& payload) {
    const uint32_t word = wire::load32(payload.data());
    const bool l2tp = is_l2tp(profile.path.psn);
    // Only a short frame is padded. On longer ones these bits are reserved (RFC 4448 section 4.6).
    const vccv::LengthField form = profile.channel.length_field;
    if (size_t length = word >> 16 & 0x3f; !l2tp && length != 0 &&
                                           payload.size() <= wire::unpadded_size &&
                                           form != vccv::LengthField::unused) {
        // Some peers count the control word for Frame Relay too, which shows unless a link padded.
        if (form == vccv::LengthField::payload && length != payload.size()) {
            length += wire::control_word_size;
        }
        if (length < wire::control_word_size || length > payload.size()) {
            return Drop::control_word;
        }
        payload = payload.first(length);
    }
    payload = payload.subspan(wire::control_word_size);
    const uint32_t number = word & (l2tp ? wire::l2tp::sequence_mask : 0xffff);
    const bool numbered = l2tp ? (word & wire::l2tp::sequence_bit) != 0 : number != 0;
    return profile.channel.sequencing && numbered && !sequencer.accept(number, l2tp)
               ? Drop::out_of_order
               : Drop::none;
}

}  // namespace

Drop Forwarder::into_pw(Slot slot, Frame& frame) {
    static_assert(vccv::max_data_headers_size <= Frame::headroom);
    PwState& pw = sessions_.pws[slot];
    const Profile& profile = sessions_.profile_of(slot);
    // The frame may have crossed from another worker while the circuit was taken away.
    if (!pw.settings.circuit) {
        return Drop::no_circuit;
    }
    if (const Drop mute = sessions_.why_mute(slot); mute != Drop::none) {
        return mute;
    }
    Octets bytes(frame.data, frame.length);
    if (payload_size(bytes) > profile.channel.mtu) {
        ++pw.counters.too_long;
        return Drop::ac_mtu;
    }
    // RFC 4448 section 4.4.1: a tagged PW always carries a service tag, and a raw one never does.
    const bool has_service_tag = pw.settings.circuit->vlan != 0 && has_tag(bytes);
    if (has_service_tag != profile.channel.tagged) {
        bytes = has_service_tag ? without_tag(bytes) : with_tag(bytes, 0);
    }
    wire::Prepender wrapped(bytes, Frame::headroom - wire::vlan_tag_size);
    return send_into_pw(slot, frame, wrapped, 0);
}

Drop Forwarder::from_slow_path(Slot slot, wire::Bytes message, Frame& frame) {
    wire::Prepender wrapped = frame.start_message(message.size() - 1);
    std::ranges::copy(message.subspan(1), wrapped.bytes().begin());
    return send_into_pw(slot, frame, wrapped, message[0] & flags_mask);
}

inline Drop Forwarder::send_into_pw(Slot slot, Frame& frame, wire::Prepender& payload,
                                    uint8_t flags) {
    PwState& pw = sessions_.pws[slot];
    const Profile& profile = sessions_.profile_of(slot);
    vccv::push_data_headers(payload, profile.path, profile.channel, sessions_.far_end(slot),
                            pw.sequencer.next(is_l2tp(profile.path.psn)), flags);
    const Drop drop = send(frame, payload.bytes(), profile.path.port);
    ++(drop == Drop::none ? pw.counters.data_tx : pw.counters.too_long);
    counters_.data_tx += drop == Drop::none ? 1 : 0;
    return drop;
}

[[gnu::noinline]] Drop Forwarder::to_slow_path(Slot slot, Frame& frame, wire::Bytes payload,
                                               Time now) {
    PwState& pw = sessions_.pws[slot];
    const Profile& profile = sessions_.profile_of(slot);
    Octets bytes(frame.data + (payload.data() - frame.data), payload.size());
    uint8_t flags = 0;
    if (profile.channel.control_word) {
        flags = is_l2tp(profile.path.psn) ? 0 : bytes[0] & flags_mask;
        if (const Drop drop = unwrap(profile, pw.sequencer, bytes); drop != Drop::none) {
            return drop;
        }
    }
    if (!pw.relayed.admit(pw_relay_rate, now) || !all_relayed_.admit(total_relay_rate, now)) {
        return Drop::policed_data;
    }
    frame.set({bytes.data() - 1, bytes.size() + 1}, frame.port);
    frame.data[0] = flags;
    frame.session = {slot, sessions_.cold[slot].generation};
    frame.type = wire::ChannelType::data;
    frame.verdict = Verdict::deliver;
    ++pw.counters.data_rx;
    ++counters_.data_rx;
    return Drop::none;
}

Drop Forwarder::out_of_pw(Slot slot, Frame& frame, wire::Bytes payload) {
    PwState& pw = sessions_.pws[slot];
    const Profile& profile = sessions_.profile_of(slot);
    if (!pw.settings.circuit) {
        return Drop::no_attachment_circuit;
    }
    Octets bytes(frame.data + (payload.data() - frame.data), payload.size());
    if (profile.channel.control_word) {
        if (const Drop drop = unwrap(profile, pw.sequencer, bytes); drop != Drop::none) {
            return drop;
        }
    }
    if (bytes.size() < wire::ethernet_header_size) {
        return Drop::truncated;
    }
    if (payload_size(bytes) > profile.channel.mtu) {
        ++pw.counters.too_long;
        return Drop::ac_mtu;
    }
    const Circuit circuit = *pw.settings.circuit;
    if (!profile.channel.tagged) {
        bytes = circuit.vlan != 0 ? with_tag(bytes, circuit.vlan) : bytes;
    } else if (!has_tag(bytes)) {
        return Drop::untagged;
    } else if (circuit.vlan != 0) {
        set_vlan(bytes, circuit.vlan);
    } else {
        bytes = without_tag(bytes);
    }
    if (meps_.ends_here(circuit.port, bytes)) [[unlikely]] {
        return Drop::cfm_level;
    }
    const Drop drop = send(frame, bytes, circuit.port);
    ++(drop == Drop::none ? pw.counters.data_rx : pw.counters.too_long);
    counters_.data_rx += drop == Drop::none ? 1 : 0;
    return drop;
}

Drop Forwarder::send(Frame& frame, Octets bytes, uint8_t port) const {
    if (payload_size(bytes) > classifier_.port(port).mtu) {
        return Drop::port_mtu;
    }
    frame.set(bytes, port);
    frame.verdict = Verdict::forward;
    return Drop::none;
}

}  // namespace pwoam::engine

// SPDX-License-Identifier: BSD-3-Clause
// The Speaker's targeted Hellos (RFC 5036 section 2.4.2, RFC 7552 section 5.2).
#include <fmt/format.h>

#include "pwoam/ldp/speaker.hpp"

namespace pwoam::ldp {
namespace {

using namespace std::chrono_literals;

constexpr std::chrono::seconds default_hold = 45s;
constexpr std::chrono::seconds endless_hold{0xFFFF};
constexpr Duration eager_hello_interval = 1s;

}  // namespace

void Speaker::receive_hello(wire::Bytes payload, Time now) {
    const auto pdu = parse_pdu(payload);
    if (!pdu) {
        set_error("bad Hello: " + pdu.error().cause);
        return;
    }
    for (const Message& message : pdu->messages) {
        ++report_.messages_rx;
        if (message.fault) {
            set_error("bad Hello: " + message.fault->cause);
        } else if (message.type == MessageType::hello && message.hello->targeted) {
            take_hello(pdu->sender, message, now);
        }
    }
}

void Speaker::take_hello(const LdpId& sender, const Message& hello, Time now) {
    const wire::IpAddress& expected = settings_.peer_address;
    const auto& transport = expected.is_v6 ? hello.transport_v6 : hello.transport_v4;
    if (transport && *transport != expected) {
        set_error(fmt::format("transport address mismatch: configured {}, in the Hello {}",
                              wire::to_string(expected), wire::to_string(*transport)));
        return;
    }
    if (sender.lsr == settings_.lsr_id) {
        set_error("the peer has our LSR ID, " + wire::to_string(sender.lsr));
        return;
    }
    const bool is_new = !adjacency_ || adjacency_->id != sender;
    if (adjacency_ && is_new) {
        clear(fmt::format("the peer's LDP ID changed from {} to {}", to_string(adjacency_->id),
                          to_string(sender)),
              now);
    }
    if (is_new || adjacency_->configuration_number != hello.configuration_number) {
        // The peer may have restarted. It then needs our Hello, and a KeepAlive shows whether it
        // still knows the connection.
        hello_sent_.reset();
        next_keepalive_ = now;
        next_attempt_ = now;
        back_off_ = {};
    }
    const std::chrono::seconds hold(hello.hello->hold);
    adjacency_ = {sender, hold == 0s ? default_hold : hold, hello.configuration_number, now};
    read_stream(now);
}

std::chrono::seconds Speaker::hello_hold() const {
    return adjacency_ ? std::min(settings_.hello_hold, adjacency_->hold) : settings_.hello_hold;
}

Time Speaker::adjacency_expiry() const {
    return adjacency_ && hello_hold() != endless_hold ? adjacency_->heard + hello_hold()
                                                      : Time::max();
}

Time Speaker::next_hello() const {
    if (!hello_sent_) {
        return Time::min();
    }
    const Duration interval = Duration(hello_hold()) / 3;
    return *hello_sent_ +
           (phase_ == Phase::operational ? interval : std::min(interval, eager_hello_interval));
}

wire::Buffer Speaker::make_hello() {
    Message hello{
        .type = MessageType::hello,
        .id = ++message_id_,
        .hello = HelloParameters{static_cast<uint16_t>(settings_.hello_hold.count()), true, true},
        .configuration_number = settings_.configuration_number};
    const wire::IpAddress& transport = settings_.local_address;
    (transport.is_v6 ? hello.transport_v6 : hello.transport_v4) = transport;
    PduWriter writer({settings_.lsr_id});
    writer.add(hello);
    ++report_.messages_tx;
    return writer.take();
}

}  // namespace pwoam::ldp

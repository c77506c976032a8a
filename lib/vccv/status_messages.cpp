// SPDX-License-Identifier: BSD-3-Clause
#include "pwoam/vccv/status_messages.hpp"

#include "pwoam/signalling/binding.hpp"
#include "pwoam/wire/reader.hpp"

namespace pwoam::vccv {
namespace {

using std::chrono::seconds;

constexpr uint16_t status_tlv = 0x096a;
constexpr uint16_t tlv_type_mask = 0x3fff;
constexpr uint8_t acknowledgement_flag = 0x80;
constexpr uint8_t quick_sends = 3;
constexpr seconds quick_interval(1);

}  // namespace

std::optional<StatusMessage> parse_status(wire::Bytes bytes) {
    wire::Reader header(bytes);
    StatusMessage message{.refresh = seconds(header.u16())};
    const uint8_t length = header.u8();
    message.is_acknowledgement = (header.u8() & acknowledgement_flag) != 0;
    bool has_status = false;
    for (wire::Reader tlvs(header.bytes(length)); tlvs.remaining() != 0;) {
        const uint16_t type = tlvs.u16() & tlv_type_mask;
        const wire::Bytes value = tlvs.bytes(tlvs.u16());
        if (type == status_tlv && value.size() == sizeof message.status) {
            message.status = wire::load32(value.data());
            has_status = true;
        } else {
            message.has_unknown_tlv = true;
        }
    }
    return has_status ? std::optional(message) : std::nullopt;
}

std::array<uint8_t, 12> write_status(const StatusMessage& message) {
    std::array<uint8_t, 12> bytes{};
    wire::store16(bytes.data(), static_cast<uint16_t>(message.refresh.count()));
    bytes[2] = 8;
    bytes[3] = message.is_acknowledgement ? acknowledgement_flag : 0;
    wire::store16(&bytes[4], status_tlv);
    wire::store16(&bytes[6], sizeof message.status);
    wire::store32(&bytes[8], message.status);
    return bytes;
}

void StatusExchange::configure(seconds refresh, bool acknowledges) {
    acknowledges_ = acknowledges;
    if (refresh != configured_refresh_) {
        configured_refresh_ = next_refresh_ = refresh;
        announce();
    }
}

void StatusExchange::set_status(uint32_t status) {
    if (status != status_) {
        status_ = status;
        announce();
    }
}

void StatusExchange::announce() {
    quick_sends_left_ = quick_sends;
    acknowledged_ = false;
    send_at_ = Time::min();
}

std::optional<StatusMessage> StatusExchange::receive(const StatusMessage& message, Time now) {
    if (message.is_acknowledgement) {
        take_acknowledgement(message);
        return std::nullopt;
    }
    // A peer that has just started would not learn of our fault until the next refresh. None of
    // these signs follows from a fault that we repeat, so two ends cannot keep each other sending.
    const bool may_have_started = !heard_ || message.status == 0 ||
                                  message.status != remote_status_ ||
                                  now - sent_at_ > quick_interval * (quick_sends + 1);
    // What we sent while the peer could not hear us is lost, and a clear is never refreshed.
    const bool hears_again =
        (remote_status_ & ~message.status & signalling::status::psn_receive_fault) != 0;
    if (hears_again || (may_have_started && status_ != 0 && quick_sends_left_ == 0)) {
        announce();
    }
    heard_ = true;
    remote_status_ = message.status;
    remote_refresh_ = message.refresh;
    const bool lapses = message.status != 0 && message.refresh != seconds::zero();
    expires_at_ = lapses ? now + Duration(message.refresh) * 7 / 2 : Time::max();
    if (!acknowledges_) {
        return std::nullopt;
    }
    return StatusMessage{message.status, message.status == 0 ? seconds::zero() : message.refresh,
                         true};
}

// Section 5.3.1. One that comes before our message has left answers an earlier one.
void StatusExchange::take_acknowledgement(const StatusMessage& message) {
    if (message.status != status_ || send_at_ == Time::min()) {
        return;
    }
    acknowledged_ = true;
    quick_sends_left_ = 0;
    // "Never" is refused: a fault would then outlive us at the peer.
    if (status_ != 0 && message.refresh != seconds::zero() && message.refresh != refresh_) {
        next_refresh_ = message.refresh;
    }
    send_at_ = next_refresh();
}

// The peer times us by the interval that it was last sent, so a longer one waits its turn.
Time StatusExchange::next_refresh() const {
    if (status_ == 0 || next_refresh_ == seconds::zero()) {
        return Time::max();
    }
    return sent_at_ +
           (refresh_ == seconds::zero() ? next_refresh_ : std::min(refresh_, next_refresh_));
}

std::optional<StatusMessage> StatusExchange::advance(Time now) {
    if (expires_at_ <= now) {
        remote_status_ = 0;
        expires_at_ = Time::max();
        heard_ = false;
    }
    if (send_at_ > now) {
        return std::nullopt;
    }
    sent_at_ = now;
    refresh_ = next_refresh_;
    quick_sends_left_ -= quick_sends_left_ != 0 ? 1 : 0;
    send_at_ = quick_sends_left_ != 0 ? now + quick_interval : next_refresh();
    return StatusMessage{status_, refresh_};
}

}  // namespace pwoam::vccv

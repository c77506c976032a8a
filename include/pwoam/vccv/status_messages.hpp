// SPDX-License-Identifier: BSD-3-Clause
// The status of a static PW, carried in its associated channel (RFC 6478).
#pragma once

#include <array>
#include <optional>

#include "pwoam/time.hpp"
#include "pwoam/wire/bytes.hpp"

namespace pwoam::vccv {

struct StatusMessage {
    uint32_t status = 0;
    std::chrono::seconds refresh{};  // zero for never
    bool is_acknowledgement = false;
    bool has_unknown_tlv = false;  // received only

    bool operator==(const StatusMessage&) const = default;
};

// These are what follows the channel header. A message without a sound PW Status TLV is refused.
std::optional<StatusMessage> parse_status(wire::Bytes bytes);
std::array<uint8_t, 12> write_status(const StatusMessage& message);

// Both directions of one PW (section 5.3).
class StatusExchange {
public:
    // Each of these three makes a message due at once, if it changes anything.
    void configure(std::chrono::seconds refresh, bool acknowledges);
    void set_status(uint32_t status);
    // The peer may hold a status from before we started, or from before the PW could send.
    void announce();

    // Returns the acknowledgement to send.
    std::optional<StatusMessage> receive(const StatusMessage& message, Time now);
    // Lets the peer's status lapse, and returns the message that is due.
    std::optional<StatusMessage> advance(Time now);
    // Time::max() for never.
    Time deadline() const { return std::min(send_at_, expires_at_); }

    uint32_t status() const { return status_; }
    bool is_acknowledged() const { return acknowledged_; }
    std::chrono::seconds refresh() const { return refresh_; }
    uint32_t remote_status() const { return remote_status_; }
    std::chrono::seconds remote_refresh() const { return remote_refresh_; }

private:
    void take_acknowledgement(const StatusMessage& message);
    Time next_refresh() const;

    std::chrono::seconds configured_refresh_{};
    std::chrono::seconds refresh_{};  // in our latest message
    std::chrono::seconds next_refresh_{};
    std::chrono::seconds remote_refresh_{};
    Time sent_at_;
    Time send_at_ = Time::max();
    Time expires_at_ = Time::max();
    uint32_t status_ = 0;
    uint32_t remote_status_ = 0;
    uint8_t quick_sends_left_ = 0;
    bool acknowledges_ = true;
    bool acknowledged_ = false;
    bool heard_ = false;
};

}  // namespace pwoam::vccv

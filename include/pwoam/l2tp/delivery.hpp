// SPDX-License-Identifier: BSD-3-Clause
// Reliable delivery of one connection's control messages (RFC 3931 section 4.2 and appendix A).
#pragma once

#include <deque>
#include <map>

#include "pwoam/l2tp/message.hpp"
#include "pwoam/time.hpp"

namespace pwoam::l2tp {

inline constexpr Time never = Time::max();
inline constexpr uint16_t default_window = 4;

struct Patience {
    Duration first_wait{};
    Duration longest_wait{};
    unsigned retries = 0;
};

class Delivery {
public:
    explicit Delivery(uint16_t receive_window);

    void set_peer_window(uint16_t window);
    void send(Message message);
    // Forgets what has never been sent, and sends this without regard to congestion.
    void send_last(Message message);
    // Gives up what is not yet acknowledged, but goes on acknowledging.
    void discard();
    // Repeats the oldest message without waiting for its timer.
    void hurry() { in_flight_ = 0; }

    // The messages that are now in order, each exactly once.
    std::vector<Message> receive(Message message);
    // What is to be sent now, with Ns and Nr.
    std::vector<Message> transmit(Time now, const Patience& patience);

    Time deadline() const { return deadline_; }
    // The peer has not acknowledged the last retry.
    bool failed() const { return failed_; }
    bool all_acknowledged() const { return queue_.empty(); }
    // Whether one more message would go out at once.
    bool has_room() const { return queue_.size() < congestion_window_; }
    uint64_t take_retransmissions() { return std::exchange(retransmissions_, 0); }

private:
    void acknowledge(uint16_t nr);
    void widen_window();

    std::deque<Message> queue_;  // not yet acknowledged
    uint16_t oldest_ns_ = 0;
    size_t ever_sent_ = 0;  // of the queue
    size_t in_flight_ = 0;  // of the queue, since the last timeout
    size_t peer_window_ = default_window;
    size_t congestion_window_ = 1;
    size_t threshold_ = default_window;
    size_t credit_ = 0;
    unsigned timeouts_ = 0;
    Time deadline_ = never;
    bool failed_ = false;
    uint64_t retransmissions_ = 0;

    uint16_t receive_window_;
    uint16_t expected_ = 0;
    std::map<uint16_t, Message> early_;
    bool owes_acknowledgement_ = false;
};

}  // namespace pwoam::l2tp

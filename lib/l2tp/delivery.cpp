// SPDX-License-Identifier: BSD-3-Clause
#include "pwoam/l2tp/delivery.hpp"

#include "pwoam/limits.hpp"

namespace pwoam::l2tp {
namespace {

// With more, a duplicate could not be told from an early message.
constexpr uint16_t max_window = 0x7fff;
// More than ending and refusing a full table takes: the peer asks faster than it takes the answers.
constexpr size_t max_queue = size_t{4} * limits::l2tp_pws;

Duration wait_after(unsigned timeouts, const Patience& patience) {
    Duration wait = patience.first_wait;
    for (; timeouts > 0 && wait < patience.longest_wait; --timeouts) {
        wait = std::min(2 * wait, patience.longest_wait);
    }
    return wait;
}

}  // namespace

Delivery::Delivery(uint16_t receive_window)
    : receive_window_(std::min(receive_window, max_window)) {}

void Delivery::set_peer_window(uint16_t window) {
    peer_window_ = std::clamp<uint16_t>(window, 1, max_window);
    threshold_ = peer_window_;
    congestion_window_ = std::min(congestion_window_, peer_window_);
}

void Delivery::send(Message message) {
    queue_.push_back(std::move(message));
}

void Delivery::send_last(Message message) {
    queue_.resize(ever_sent_);
    congestion_window_ = peer_window_;
    send(std::move(message));
}

void Delivery::discard() {
    queue_.resize(ever_sent_);
    acknowledge(static_cast<uint16_t>(oldest_ns_ + ever_sent_));
}

std::vector<Message> Delivery::receive(Message message) {
    acknowledge(message.header.nr);
    std::vector<Message> in_order;
    if (message.is_acknowledgement()) {
        return in_order;
    }
    owes_acknowledgement_ = true;
    const uint16_t ns = message.header.ns;
    if (static_cast<uint16_t>(ns - expected_) < receive_window_) {
        early_.insert({ns, std::move(message)});
    }
    while (auto next = early_.extract(expected_)) {
        in_order.push_back(std::move(next.mapped()));
        ++expected_;
    }
    return in_order;
}

void Delivery::acknowledge(uint16_t nr) {
    const size_t count = static_cast<uint16_t>(nr - oldest_ns_);
    if (count == 0 || count > ever_sent_) {
        return;
    }
    for (size_t done = 0; done < count; ++done) {
        queue_.pop_front();
        widen_window();
    }
    oldest_ns_ = nr;
    ever_sent_ -= count;
    in_flight_ -= std::min(in_flight_, count);
    timeouts_ = 0;
    deadline_ = never;
}

void Delivery::widen_window() {
    if (congestion_window_ < threshold_ || ++credit_ >= congestion_window_) {
        congestion_window_ = std::min(congestion_window_ + 1, peer_window_);
        credit_ = 0;
    }
}

std::vector<Message> Delivery::transmit(Time now, const Patience& patience) {
    std::vector<Message> due;
    if (queue_.size() > max_queue) {
        failed_ = true;
        return due;
    }
    if (now >= deadline_) {
        if (timeouts_ >= patience.retries) {
            failed_ = true;
            return due;
        }
        if (timeouts_++ == 0) {
            threshold_ = std::max<size_t>(congestion_window_ / 2, 2);
        }
        congestion_window_ = 1;
        in_flight_ = 0;
        deadline_ = never;
    }
    for (; in_flight_ < std::min(queue_.size(), congestion_window_); ++in_flight_) {
        retransmissions_ += in_flight_ < ever_sent_ ? 1 : 0;
        due.push_back(queue_[in_flight_]);
        due.back().header = {.ns = static_cast<uint16_t>(oldest_ns_ + in_flight_), .nr = expected_};
    }
    ever_sent_ = std::max(ever_sent_, in_flight_);
    if (ever_sent_ > 0 && deadline_ == never) {
        deadline_ = now + wait_after(timeouts_, patience);
    }
    if (std::exchange(owes_acknowledgement_, false) && due.empty()) {
        due.emplace_back(MessageType::ack).header = {
            .ns = static_cast<uint16_t>(oldest_ns_ + ever_sent_), .nr = expected_};
    }
    return due;
}

}  // namespace pwoam::l2tp

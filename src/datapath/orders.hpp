// SPDX-License-Identifier: BSD-3-Clause
// What the slow path asks of a worker, beyond the commands for its engine.
#pragma once

#include "pwoam/engine/messages.hpp"

namespace pwoam::datapath {

// Worker n uses queue n of each direction, if there are that many. None means the link is down.
struct Queues {
    uint16_t rx = 0;
    uint16_t tx = 0;

    bool operator==(const Queues&) const = default;
};

struct UsePort {
    uint8_t port;
    uint16_t ethdev;
    Queues queues;
};

// Done once every packet that is due now has been sent.
struct Settle {};

// These two are answered in the worker's mailbox.
struct ReadStats {};
struct ReadSessionCounters {
    engine::Slot slot;
};

struct ClearSessionCounters {
    engine::Slot slot;
};

// The bytes follow on the worker's message ring.
struct SendMessage {
    engine::Envelope envelope;
    uint32_t size;
};

// Likewise, for a frame from the kernel.
struct SendFrame {
    uint8_t port;
    uint32_t size;
};

inline constexpr size_t max_captures = 4;
inline constexpr unsigned capture_ring_size = 4096;

// Copies a PW's next OAM frames to the slow path. No frames ends the capture.
struct SetCapture {
    uint8_t capture = 0;
    engine::SessionId session;
    uint32_t frames = 0;
};

struct CapturedFrame {
    uint8_t capture;
    bool sent;
    Time time;
    wire::Bytes bytes;
};

using Order = std::variant<engine::Command, UsePort, Settle, ReadStats, ReadSessionCounters,
                           ClearSessionCounters, SendMessage, SendFrame, SetCapture>;

// A ping that a worker passes up.
struct Message {
    engine::SessionId session;  // slot 0 for none
    wire::ChannelType type;
    Time received;
    wire::Bytes bytes;
};

}  // namespace pwoam::datapath

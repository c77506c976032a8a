// SPDX-License-Identifier: BSD-3-Clause
// How frames pass between an engine and the program that does its I/O.
#pragma once

#include <array>
#include <cstdint>

#include "pwoam/engine/messages.hpp"

namespace pwoam::engine {

inline constexpr size_t max_burst = 64;

// What the host is to do with a frame that it gave to Engine::receive.
enum class Verdict : uint8_t {
    release,   // consumed, or dropped and counted
    hand_off,  // give it to the engine of worker `owner`; `type` is data if it cannot be OAM
    forward,   // send it, as it now is, on `port`
    deliver,   // now a ping of `type` on `session`: give it to the slow path
    to_host,   // not ours: give it, as it now is, to the kernel's mirror of `port`
};

struct Frame {
    // A received frame may grow into this much room in front of it.
    static constexpr size_t headroom = 128;

    uint8_t* data = nullptr;
    uint16_t length = 0;
    uint8_t port = 0;
    Verdict verdict = Verdict::release;
    uint8_t owner = 0;
    wire::ChannelType type{};
    SessionId session{};  // slot 0 for a reply that came outside any PW

    wire::Bytes bytes() const { return {data, length}; }

    void set(std::span<uint8_t> contents, uint8_t to_port) {
        data = contents.data();
        length = static_cast<uint16_t>(contents.size());
        port = to_port;
    }

    // Places a message in an empty buffer, behind room for its headers.
    wire::Prepender start_message(size_t size) const {
        return {{data + vccv::max_headers_size, size}, vccv::max_headers_size};
    }
};

// Empty buffers that the host lends to the engine. After each call, the host sends the first `used`
// frames, replaces their buffers and resets `used`.
struct Outbox {
    static constexpr size_t min_buffer_size = 2048;

    std::array<Frame, max_burst> frames;
    size_t supplied = 0;
    size_t used = 0;

    Frame* take() { return used < supplied ? &frames[used++] : nullptr; }
};

}  // namespace pwoam::engine

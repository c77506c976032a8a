// SPDX-License-Identifier: BSD-3-Clause
// Puts the captured segments of TCP connections back in order, in bounded memory.
#pragma once

#include <list>
#include <map>

#include "decode/record.hpp"
#include "pwoam/wire/writer.hpp"

namespace pwoam::decode {

struct Segment {
    uint16_t source_port = 0;
    uint16_t destination_port = 0;
    uint32_t sequence = 0;
    std::optional<uint32_t> acknowledged;
    bool opens = false;
    bool resets = false;
    wire::Bytes bytes;

    static std::optional<Segment> parse(wire::Bytes bytes);
};

class TcpStreams {
public:
    // One direction of a connection, as its reader sees it.
    struct Stream {
        Place place;           // of the latest frame that gave it bytes
        wire::Buffer unread;   // the reader removes what it has used
        bool in_step = false;  // `unread` is known to start where a message does
        size_t skipped = 0;    // in the search for such a place
    };
    using Reader = std::function<void(Stream&)>;

    TcpStreams(const Sink& sink, Reader reader) : sink_(sink), reader_(std::move(reader)) {}

    void add(const Place& place, const Segment& segment);
    // Gives up on every hole, and reads what lies behind it.
    void finish();

private:
    using End = std::pair<wire::IpAddress, uint16_t>;
    using Key = std::pair<End, End>;
    struct Held {
        Place place;
        wire::Buffer bytes;
    };
    struct Direction {
        Key key;
        Stream stream;
        std::optional<uint32_t> opening;  // the sequence number of its SYN
        int64_t next = 0;                 // a sequence number that does not wrap
        std::map<int64_t, Held> held;     // what came after a hole

        int64_t unwrap(uint32_t sequence) const {
            return next + static_cast<int32_t>(sequence - static_cast<uint32_t>(next));
        }
    };

    Direction& find_or_add(const Key& key, const Segment& segment);
    void acknowledge(const Key& key, uint32_t sequence);
    void hold(Direction& direction, int64_t start, const Place& place, wire::Bytes bytes);
    void deliver(Direction& direction, int64_t start, const Place& place, wire::Bytes bytes);
    void deliver_held(Direction& direction);
    void skip_hole(Direction& direction);
    void end(Direction& direction);

    const Sink& sink_;
    Reader reader_;
    std::list<Direction> directions_;  // the longest idle first
    std::map<Key, std::list<Direction>::iterator> by_key_;
    size_t held_size_ = 0;
};

}  // namespace pwoam::decode

// SPDX-License-Identifier: BSD-3-Clause
#include "decode/tcp_streams.hpp"

#include <fmt/format.h>

#include "pwoam/wire/reader.hpp"

namespace pwoam::decode {
namespace {

constexpr size_t max_directions = 4096;
constexpr size_t max_held_size = size_t{32} << 20;
constexpr size_t overhead_per_segment = 512;
// No window is this large, so a segment further back belongs to another connection.
constexpr int64_t max_retransmission_distance = int64_t{64} << 20;

}  // namespace

std::optional<Segment> Segment::parse(wire::Bytes bytes) {
    constexpr size_t min_header_size = 20;
    wire::Reader reader(bytes);
    Segment segment{reader.u16(), reader.u16(), reader.u32()};
    const uint32_t acknowledged = reader.u32();
    const size_t header_size = static_cast<size_t>(reader.u8() >> 4) * 4;
    const uint8_t flags = reader.u8();
    if (header_size < min_header_size || header_size > bytes.size()) {
        return std::nullopt;
    }
    segment.opens = (flags & 0x02) != 0;
    segment.resets = (flags & 0x04) != 0;
    if ((flags & 0x10) != 0) {
        segment.acknowledged = acknowledged;
    }
    segment.bytes = bytes.subspan(header_size);
    return segment;
}

void TcpStreams::add(const Place& place, const Segment& segment) {
    const End source{*place.source, segment.source_port};
    const End destination{*place.destination, segment.destination_port};
    if (segment.acknowledged) {
        acknowledge({destination, source}, *segment.acknowledged);
    }
    if (segment.resets || (segment.bytes.empty() && !segment.opens)) {
        return;
    }
    Direction& direction = find_or_add({source, destination}, segment);
    const uint32_t first = segment.sequence + (segment.opens ? 1 : 0);
    const bool is_new =
        segment.opens ? direction.opening != segment.sequence
                      : direction.next - direction.unwrap(first) > max_retransmission_distance;
    if (is_new) {
        end(direction);
        direction.next = first;
        direction.stream = {.in_step = segment.opens};
        direction.opening = segment.opens ? std::optional(segment.sequence) : std::nullopt;
    }
    const int64_t start = direction.unwrap(first);
    if (start > direction.next) {
        hold(direction, start, place, segment.bytes);
    } else {
        deliver(direction, start, place, segment.bytes);
        deliver_held(direction);
    }
}

void TcpStreams::finish() {
    for (Direction& direction : directions_) {
        end(direction);
    }
}

TcpStreams::Direction& TcpStreams::find_or_add(const Key& key, const Segment& segment) {
    if (const auto found = by_key_.find(key); found != by_key_.end()) {
        directions_.splice(directions_.end(), directions_, found->second);
        return directions_.back();
    }
    if (directions_.size() == max_directions) {
        end(directions_.front());
        by_key_.erase(directions_.front().key);
        directions_.pop_front();
    }
    by_key_[key] = directions_.insert(directions_.end(), {.key = key, .next = segment.sequence});
    return directions_.back();
}

// What the receiver has got will not be sent again, so the capture has missed it for good.
void TcpStreams::acknowledge(const Key& key, uint32_t sequence) {
    const auto found = by_key_.find(key);
    if (found == by_key_.end()) {
        return;
    }
    Direction& direction = *found->second;
    while (!direction.held.empty() && direction.unwrap(sequence) >= direction.held.begin()->first) {
        skip_hole(direction);
    }
}

void TcpStreams::hold(Direction& direction, int64_t start, const Place& place, wire::Bytes bytes) {
    const auto [entry, is_new] = direction.held.try_emplace(start, Held{place});
    wire::Buffer& held = entry->second.bytes;
    held_size_ += is_new ? overhead_per_segment : 0;
    if (bytes.size() > held.size()) {
        held_size_ += bytes.size() - held.size();
        held.assign(bytes.begin(), bytes.end());
    }
    while (held_size_ > max_held_size) {
        skip_hole(*std::ranges::max_element(
            directions_, {}, [](const Direction& other) { return other.held.size(); }));
    }
}

void TcpStreams::deliver(Direction& direction, int64_t start, const Place& place,
                         wire::Bytes bytes) {
    const auto repeated = static_cast<size_t>(direction.next - start);
    if (repeated >= bytes.size()) {
        return;
    }
    const wire::Bytes fresh = bytes.subspan(repeated);
    Stream& stream = direction.stream;
    if (place.frame > stream.place.frame) {
        stream.place = place;
    }
    stream.unread.insert(stream.unread.end(), fresh.begin(), fresh.end());
    direction.next += std::ssize(fresh);
    reader_(stream);
}

void TcpStreams::deliver_held(Direction& direction) {
    while (!direction.held.empty() && direction.held.begin()->first <= direction.next) {
        const auto node = direction.held.extract(direction.held.begin());
        held_size_ -= node.mapped().bytes.size() + overhead_per_segment;
        deliver(direction, node.key(), node.mapped().place, node.mapped().bytes);
    }
}

void TcpStreams::skip_hole(Direction& direction) {
    const auto& [start, held] = *direction.held.begin();
    sink_(held.place,
          error(fmt::format("the capture lacks {} bytes of the TCP stream before this frame",
                            start - direction.next)));
    direction.next = start;
    direction.stream.unread.clear();
    direction.stream.in_step = false;
    deliver_held(direction);
}

void TcpStreams::end(Direction& direction) {
    while (!direction.held.empty()) {
        skip_hole(direction);
    }
    if (const Stream& stream = direction.stream; !stream.unread.empty()) {
        sink_(stream.place,
              error(fmt::format("the TCP stream ends with {} bytes that are no whole PDU",
                                stream.skipped + stream.unread.size())));
    }
}

}  // namespace pwoam::decode

// SPDX-License-Identifier: BSD-3-Clause
// libpwoam: BFD on MPLS pseudowires (RFC 5085, RFC 5885), inside your own packet loop.
// This is the only installed header. The others beside it in the source tree are internal.
#pragma once

#include <array>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>

namespace pwoam {
inline namespace abi0 {

// A reading of any monotonic clock that you choose. The library reads none.
using Timestamp = std::chrono::nanoseconds;
using Mac = std::array<uint8_t, 6>;
// Later versions put new fields here, for which zero means today's behaviour. Leave it alone.
using Reserved = std::array<uint64_t, 8>;

// The id of something that was removed is refused; it never names a successor.
enum class PeerId : uint64_t {};
enum class PwId : uint64_t {};

struct EndpointOptions {
    uint32_t max_pws = 1024;  // up to 1,048,576
    uint64_t seed = 0;        // for jitter and discriminators; zero for a random one
    Reserved reserved{};
};

// The way to a far PE.
struct PeerOptions {
    uint16_t port = 0;  // your own number, 0 to 31; it comes back in each OutgoingFrame
    Mac local_mac{};
    Mac next_hop_mac{};
    std::array<uint16_t, 2> vlans{};            // outermost first; zero for none
    std::span<const uint32_t> tunnel_labels{};  // outermost first; up to 8; copied
    const char* local_address = nullptr;        // IPv4 or IPv6; only BfdFormat::udp needs it
    uint8_t traffic_class = 6;
    Reserved reserved{};
};

// VCCV's CC types 1 to 4.
enum class ControlChannel : uint8_t { ach = 1, router_alert, ttl, gal };
enum class BfdFormat : uint8_t { raw, udp };

struct BfdTimers {
    std::chrono::microseconds tx_interval = std::chrono::seconds(1);  // both 1 ms to 1 minute
    std::chrono::microseconds rx_interval = std::chrono::seconds(1);
    uint8_t multiplier = 3;
};

struct PwOptions {
    PeerId peer{};
    uint32_t local_label = 0;
    uint32_t remote_label = 0;
    bool control_word = true;
    ControlChannel channel = ControlChannel::ach;
    BfdFormat format = BfdFormat::raw;
    BfdTimers timers{};
    uint64_t user_data = 0;  // comes back in each StateChange
    Reserved reserved{};
};

// A whole Ethernet frame. It is never changed.
struct IncomingFrame {
    const uint8_t* data = nullptr;
    uint16_t length = 0;
    bool is_oam = false;  // set by receive(). True: consumed, so free it. False: yours to handle
};

struct OutgoingFrame {
    static constexpr size_t max_length = 256;

    uint8_t* data = nullptr;  // your buffer, of at least max_length bytes
    uint16_t length = 0;
    uint16_t port = 0;
};

enum class BfdState : uint8_t { admin_down, down, init, up };

struct StateChange {
    PwId pw{};
    uint64_t user_data = 0;
    BfdState state = BfdState::down;
    BfdState remote_state = BfdState::down;
    uint8_t diagnostic = 0;  // both as in RFC 5880 section 4.1
    uint8_t remote_diagnostic = 0;
    uint32_t failures = 0;  // falls from Up so far, other than by the peer's AdminDown
    Reserved reserved{};
};

struct DropCount {
    const char* reason = nullptr;  // static; as in pwoamctl's `show counters`
    uint64_t frames = 0;
};

// One thread's PWs. It takes no lock and starts no thread; use one for each polling core.
//
// A call that configures throws std::invalid_argument with the cause, or std::length_error at a
// limit, and then has changed nothing. The noexcept calls allocate nothing.
class Endpoint {
public:
    Endpoint(const EndpointOptions& options, Timestamp now);
    Endpoint(const Endpoint&) = delete;
    Endpoint& operator=(const Endpoint&) = delete;
    ~Endpoint();

    PeerId add_peer(const PeerOptions& options);  // up to 4096
    // Moves all of the peer's PWs to a new path, without a drop. The address must stay the same.
    void update_peer(PeerId peer, const PeerOptions& options);
    void remove_peer(PeerId peer);  // after its PWs
    // A tunnel label that ends here, and so may lie above a PW's. Explicit null always does.
    void set_local_tunnel_label(uint32_t label, bool ends_here);

    PwId add_pw(const PwOptions& options, Timestamp now);
    void set_timers(PwId pw, const BfdTimers& timers, Timestamp now);
    // Says AdminDown until the PW is removed, so that the peer does not take that for a failure.
    void shut_down(PwId pw, Timestamp now);
    void remove_pw(PwId pw);

    // Takes frames that were addressed to you, and returns how many of them were OAM.
    // Read `now` after they arrived.
    size_t receive(std::span<IncomingFrame> frames, Timestamp now) noexcept;
    // Serves a burst of the timers that are due. Every frame that arrived before `heard_until` has
    // been given to receive(): silence is judged only up to then, so a backlog is no failure.
    void run_timers(Timestamp now, Timestamp heard_until) noexcept;
    // When run_timers() next has work; at most a second away.
    Timestamp next_deadline() const noexcept;

    // Both of receive() and run_timers() queue frames to send. The queue holds 1024.
    size_t frames_waiting() const noexcept;
    // Fills the first buffers with the oldest frames, and returns how many.
    size_t take_frames(std::span<OutgoingFrame> frames) noexcept;
    // Returns how many it filled. A PW that changed often since the last call appears once, with
    // its latest state; `failures` shows what was missed.
    size_t take_changes(std::span<StateChange> changes) noexcept;
    // Fills in the reasons that have dropped any frame, and returns how many.
    size_t read_drops(std::span<DropCount> counts) const noexcept;

private:
    struct Parts;
    std::unique_ptr<Parts> parts_;
};

}  // namespace abi0
}  // namespace pwoam

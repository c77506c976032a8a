// SPDX-License-Identifier: BSD-3-Clause
// What the fuzz targets share. Most read their input as a script: a row of timed steps, so that one
// input is a whole conversation with a fresh state machine.
#pragma once

#include <source_location>

#include "../unit/lib/frames.hpp"
#include "pwoam/time.hpp"
#include "pwoam/wire/bytes.hpp"

namespace pwoam::fuzz {

using test::Octets;
using namespace std::chrono_literals;

struct Step {
    uint8_t control = 0;  // the target gives it a meaning
    Octets bytes;         // ends with its allocation, so that a read past the end is seen
    Duration wait{};      // before the step; written as 1 ms times a power of two, up to 131 s
};

struct Script {
    uint32_t setup = 0;  // chooses the configuration
    std::vector<Step> steps;

    bool has(unsigned setup_bit) const { return (setup >> setup_bit & 1) != 0; }
};

struct Target {
    std::string_view name;
    void (*run)(const Script&);
    // Made by our own encoders.
    std::vector<Script> (*seeds)();
};

extern const Target classifier_target, bfd_target, ping_target, ldp_target, l2tp_target, cfm_target,
    atm_target, lmi_target, decode_target, command_target, config_target;

inline constexpr Time start(1h);

// Aborts, which makes libFuzzer save the input.
void require(bool holds, std::string_view promise,
             const std::source_location& where = std::source_location::current());
// It has no control character, other than perhaps line ends.
void require_printable(std::string_view text, bool has_lines = false,
                       const std::source_location& where = std::source_location::current());

Octets octets(wire::Bytes bytes);
Octets octets(std::string_view text);
std::string_view text_of(const Octets& bytes);

// Sets the lengths and checksums of every IP packet from a documentation address, and of its UDP or
// ICMP. Without this nearly every mutation would end at a checksum.
void mend_ip(Octets& frame);

// The `control` of a step of the two signalling targets, whose seeds `decode` uses too.
enum class LdpStep : uint8_t { message, stream, hello, connect, disconnect, toggle, status, clear };
enum class L2tpStep : uint8_t {
    mended,
    mended_call,
    signed_only,
    raw,
    toggle,
    status,
    clear,
    rekey
};

}  // namespace pwoam::fuzz

// SPDX-License-Identifier: BSD-3-Clause
// ATM cells as a line and a PW carry them, and the F5 OAM cells of ITU-T I.610.
#pragma once

#include <array>
#include <optional>

#include "pwoam/wire/bytes.hpp"

namespace pwoam::ac::atm {

inline constexpr size_t payload_size = 48;
inline constexpr size_t pw_cell_size = 52;    // N-to-1: RFC 4717 section 8.1, RFC 4454 section 5.2
inline constexpr size_t line_cell_size = 53;  // with the HEC

using CellPayload = std::array<uint8_t, payload_size>;

struct Vc {
    uint16_t vpi = 0;
    uint16_t vci = 0;

    bool operator==(const Vc&) const = default;
};

// The first byte of an OAM cell: its type and function. Any other value may arrive too.
enum class Function : uint8_t { ais = 0x10, rdi = 0x11, continuity = 0x14, loopback = 0x18 };

inline constexpr uint8_t pti_segment = 4;
inline constexpr uint8_t pti_end_to_end = 5;

struct Cell {
    Vc vc;
    uint8_t pti = 0;
    bool clp = false;
    CellPayload payload{};

    bool is_user() const { return pti < pti_segment; }
    bool is_segment() const { return pti == pti_segment; }
    bool is_oam() const { return pti == pti_segment || pti == pti_end_to_end; }
    Function function() const { return static_cast<Function>(payload[0]); }  // of an OAM cell
    bool is(Function wanted) const { return is_oam() && function() == wanted; }
    // Such a cell ends the states of AIS and of lost continuity.
    bool shows_continuity() const { return is_user() || is(Function::continuity); }
    bool operator==(const Cell&) const = default;
};

uint8_t hec(std::span<const uint8_t, 4> header);
// The remainder of a whole payload, which is zero if its CRC-10 is right.
uint16_t crc10(const CellPayload& payload);

// With a UNI header. The GFC is ignored, and sent as zero. Empty if the HEC is wrong.
std::optional<Cell> parse_line_cell(std::span<const uint8_t, line_cell_size> bytes);
std::array<uint8_t, line_cell_size> line_bytes(const Cell& cell);
Cell parse_pw_cell(std::span<const uint8_t, pw_cell_size> bytes);
std::array<uint8_t, pw_cell_size> pw_bytes(const Cell& cell);

// An AIS, RDI or continuity cell that names no defect type or location.
Cell oam_cell(Function function, bool segment = false);

struct Loopback {
    using Id = std::array<uint8_t, 16>;

    static constexpr Id end_point = [] {
        Id ones{};
        ones.fill(0xff);
        return ones;
    }();

    bool is_request = false;
    uint32_t tag = 0;
    Id location = end_point;  // where to loop
    Id source{};
};
Loopback parse_loopback(const Cell& cell);
Cell loopback_cell(const Loopback& loopback, bool segment = false);
// The request with its indication cleared.
Cell looped_back(Cell request);

}  // namespace pwoam::ac::atm

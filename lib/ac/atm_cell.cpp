// SPDX-License-Identifier: BSD-3-Clause
#include "pwoam/ac/atm_cell.hpp"

namespace pwoam::ac::atm {
namespace {

constexpr uint8_t unused = 0x6a;
constexpr size_t crc_offset = payload_size - 2;
constexpr size_t indication_offset = 1;
constexpr size_t tag_offset = 2;
constexpr size_t location_offset = 6;
constexpr size_t source_offset = 22;
constexpr uint8_t request_bit = 1;

// For each byte, the remainder of that byte times x^width.
constexpr std::array<uint16_t, 256> remainders(unsigned polynomial, unsigned width) {
    std::array<uint16_t, 256> table{};
    for (unsigned byte = 0; byte < table.size(); ++byte) {
        unsigned remainder = byte << (width - 8);
        for (int bit = 0; bit < 8; ++bit) {
            remainder <<= 1;
            remainder ^= (remainder >> width) != 0 ? polynomial : 0;
        }
        table[byte] = static_cast<uint16_t>(remainder);
    }
    return table;
}
constexpr auto hec_remainders = remainders(0x107, 8);
constexpr auto crc10_remainders = remainders(0x633, 10);

Cell sealed(Cell cell) {
    wire::store16(&cell.payload[crc_offset], 0);
    wire::store16(&cell.payload[crc_offset], crc10(cell.payload));
    return cell;
}

// The two forms differ only in the HEC between the header and the payload.
Cell parse(wire::Bytes bytes) {
    const uint32_t header = wire::load32(bytes.data());
    Cell cell{.vc = {static_cast<uint16_t>(header >> 20), static_cast<uint16_t>(header >> 4)},
              .pti = static_cast<uint8_t>(header >> 1 & 7),
              .clp = (header & 1) != 0};
    std::ranges::copy(bytes.last<payload_size>(), cell.payload.begin());
    return cell;
}

template <size_t Size>
std::array<uint8_t, Size> write(const Cell& cell) {
    std::array<uint8_t, Size> bytes{};
    wire::store32(bytes.data(), uint32_t{cell.vc.vpi} << 20 | uint32_t{cell.vc.vci} << 4 |
                                    uint32_t{cell.pti} << 1 | uint32_t{cell.clp});
    std::ranges::copy(cell.payload, bytes.end() - payload_size);
    return bytes;
}

}  // namespace

uint8_t hec(std::span<const uint8_t, 4> header) {
    constexpr uint8_t coset = 0x55;
    unsigned remainder = 0;
    for (const uint8_t byte : header) {
        remainder = hec_remainders[remainder ^ byte];
    }
    return static_cast<uint8_t>(remainder ^ coset);
}

uint16_t crc10(const CellPayload& payload) {
    unsigned remainder = 0;
    for (const uint8_t byte : payload) {
        remainder = crc10_remainders[remainder >> 2] ^ (remainder & 3) << 8 ^ byte;
    }
    return static_cast<uint16_t>(remainder);
}

std::optional<Cell> parse_line_cell(std::span<const uint8_t, line_cell_size> bytes) {
    if (hec(bytes.first<4>()) != bytes[4]) {
        return std::nullopt;
    }
    Cell cell = parse(bytes);
    cell.vc.vpi &= 0xff;
    return cell;
}

std::array<uint8_t, line_cell_size> line_bytes(const Cell& cell) {
    auto bytes = write<line_cell_size>(cell);
    bytes[0] &= 0x0f;
    bytes[4] = hec(std::span(bytes).first<4>());
    return bytes;
}

Cell parse_pw_cell(std::span<const uint8_t, pw_cell_size> bytes) {
    return parse(bytes);
}

std::array<uint8_t, pw_cell_size> pw_bytes(const Cell& cell) {
    return write<pw_cell_size>(cell);
}

Cell oam_cell(Function function, bool segment) {
    Cell cell{.pti = segment ? pti_segment : pti_end_to_end};
    cell.payload.fill(unused);
    cell.payload[0] = static_cast<uint8_t>(function);
    return sealed(cell);
}

Loopback parse_loopback(const Cell& cell) {
    Loopback loopback{.is_request = (cell.payload[indication_offset] & request_bit) != 0,
                      .tag = wire::load32(&cell.payload[tag_offset])};
    std::copy_n(&cell.payload[location_offset], loopback.location.size(),
                loopback.location.begin());
    std::copy_n(&cell.payload[source_offset], loopback.source.size(), loopback.source.begin());
    return loopback;
}

Cell loopback_cell(const Loopback& loopback, bool segment) {
    Cell cell = oam_cell(Function::loopback, segment);
    cell.payload[indication_offset] = loopback.is_request ? request_bit : 0;
    wire::store32(&cell.payload[tag_offset], loopback.tag);
    std::ranges::copy(loopback.location, &cell.payload[location_offset]);
    std::ranges::copy(loopback.source, &cell.payload[source_offset]);
    return sealed(cell);
}

Cell looped_back(Cell request) {
    request.payload[indication_offset] = 0;
    return sealed(request);
}

}  // namespace pwoam::ac::atm

// SPDX-License-Identifier: BSD-3-Clause
#include "decode/circuits.hpp"

#include <fmt/format.h>
#include <pcap/dlt.h>

#include "pwoam/ac/atm_cell.hpp"
#include "pwoam/ac/cfm.hpp"
#include "pwoam/ac/lmi.hpp"
#include "pwoam/wire/ethernet.hpp"

namespace pwoam::decode {
namespace {

namespace atm = ac::atm;
namespace cfm = ac::cfm;
namespace lmi = ac::lmi;
using Records = std::vector<Record>;

constexpr size_t word_size = 4;  // of a control word or a sublayer

// The address, unnumbered information, the discriminator and the dummy call reference.
bool has_lmi_header(wire::Bytes frame) {
    using Header = std::array<uint8_t, 5>;
    constexpr Header standard{0x00, 0x01, 0x03, 0x08, 0x00};
    constexpr Header cisco{0xfc, 0xf1, 0x03, 0x09, 0x00};
    const wire::Bytes front = frame.first(std::min(standard.size(), frame.size()));
    return std::ranges::equal(front, standard) || std::ranges::equal(front, cisco);
}

std::optional<Record> read_lmi(wire::Bytes frame) {
    const auto message = lmi::parse(frame);
    if (!message) {
        return has_lmi_header(frame) ? std::optional(error("damaged or unknown LMI message"))
                                     : std::nullopt;
    }
    List pvcs;
    for (const lmi::PvcStatus& pvc : message->pvcs) {
        pvcs.emplace_back(Fields{{"dlci", pvc.dlci},
                                 {"state", pvc.deleted  ? "deleted"
                                           : pvc.active ? "active"
                                                        : "inactive"},
                                 {"new", pvc.is_new}});
    }
    constexpr std::array reports{"full", "link-integrity", "asynchronous"};
    const bool is_numbered = message->report != lmi::Report::asynchronous;
    return Record{"lmi",
                  {{"message", message->is_enquiry ? "status enquiry" : "status"},
                   {"type", lmi::name(message->type)},
                   {"report", reports.at(static_cast<size_t>(message->report))},
                   {"send", is_numbered ? message->send : Value()},
                   {"receive", is_numbered ? message->receive : Value()},
                   {"pvcs", std::move(pvcs)}}};
}

// Empty for an opcode that a PE does not use.
std::string_view name_of(cfm::Opcode opcode) {
    switch (opcode) {
        case cfm::Opcode::ccm:
            return "CCM";
        case cfm::Opcode::loopback:
            return "loopback";
        case cfm::Opcode::loopback_reply:
            return "loopback reply";
        case cfm::Opcode::ais:
            return "AIS";
    }
    return "";
}

// The values of both status TLVs start at one (IEEE 802.1Q 21.5.4 and 21.5.5).
Value status_tlv(std::optional<uint8_t> value, std::initializer_list<std::string_view> names) {
    if (!value) {
        return {};
    }
    return named(*value, *value >= 1 && *value <= names.size() ? names.begin()[*value - 1] : "");
}

Record read_cfm(const LinkPayload& frame) {
    const auto pdu = cfm::parse(frame.bytes);
    if (!pdu) {
        return error("damaged CFM message");
    }
    const std::string_view message = name_of(pdu->opcode);
    const bool is_ccm = pdu->opcode == cfm::Opcode::ccm;
    const bool is_loopback =
        (pdu->opcode == cfm::Opcode::loopback || pdu->opcode == cfm::Opcode::loopback_reply) &&
        frame.bytes.size() >= 2 * word_size;
    const auto period = std::chrono::duration_cast<Interval>(cfm::period_of(pdu->period));
    return {"cfm",
            {{"message", message.empty() ? Value() : message},
             {"opcode", static_cast<uint8_t>(pdu->opcode), message.empty()},
             {"vlans", list_of(frame.vlans)},
             {"level", pdu->level},
             {"rdi", pdu->rdi},
             {"mep", is_ccm ? pdu->mep : Value()},
             {"association", is_ccm ? cfm::to_string(pdu->maid) : Value()},
             {"sequence", is_ccm ? pdu->sequence : Value()},
             {"transaction", is_loopback ? wire::load32(&frame.bytes[word_size]) : Value()},
             {"period_us", pdu->period == 0 ? Value() : interval(period)},
             {"port_status", status_tlv(pdu->port_status, {"blocked", "up"})},
             {"interface_status",
              status_tlv(pdu->interface_status, {"up", "down", "testing", "unknown", "dormant",
                                                 "not present", "lower layer down"})}}};
}

// Empty for the functions of performance management and activation.
std::string_view name_of(atm::Function function) {
    switch (function) {
        case atm::Function::ais:
            return "AIS";
        case atm::Function::rdi:
            return "RDI";
        case atm::Function::continuity:
            return "continuity check";
        case atm::Function::loopback:
            return "loopback";
    }
    return "";
}

bool is_surely_oam(const atm::Cell& cell) {
    return cell.is_oam() && !name_of(cell.function()).empty() && atm::crc10(cell.payload) == 0;
}

std::optional<Record> read_cell(const atm::Cell& cell) {
    if (!cell.is_oam()) {
        return std::nullopt;
    }
    if (atm::crc10(cell.payload) != 0) {
        return error(
            fmt::format("the OAM cell on VC {}/{} has a wrong CRC-10", cell.vc.vpi, cell.vc.vci));
    }
    const bool is_loopback = cell.is(atm::Function::loopback);
    const atm::Loopback loopback = is_loopback ? atm::parse_loopback(cell) : atm::Loopback{};
    const std::string_view message =
        is_loopback && !loopback.is_request ? "loopback reply" : name_of(cell.function());
    return Record{"atm",
                  {{"message", message.empty() ? Value() : message},
                   {"function", hex(cell.payload[0], 2), message.empty()},
                   {"vpi", cell.vc.vpi},
                   {"vci", cell.vc.vci},
                   {"flow", cell.is_segment() ? "segment" : "end-to-end"},
                   {"tag", is_loopback ? hex(loopback.tag) : Value()}}};
}

atm::Cell first_cell(wire::Bytes bytes) {
    return atm::parse_pw_cell(bytes.first<atm::pw_cell_size>());
}

Records read_cells(wire::Bytes bytes, bool only_sure) {
    Records records;
    for (; bytes.size() >= atm::pw_cell_size; bytes = bytes.subspan(atm::pw_cell_size)) {
        const atm::Cell cell = first_cell(bytes);
        if (auto record = !only_sure || is_surely_oam(cell) ? read_cell(cell) : std::nullopt) {
            records.push_back(std::move(*record));
        }
    }
    return records;
}

Records read_ethernet(wire::Bytes bytes, bool only_sure) {
    const auto frame = link_reader(DLT_EN10MB)(bytes);
    if (!frame || frame->ethertype != wire::ethertype::cfm) {
        return {};
    }
    const auto pdu = cfm::parse(frame->bytes);
    if (only_sure && (!pdu || name_of(pdu->opcode).empty())) {
        return {};
    }
    return {read_cfm(*frame)};
}

wire::Bytes after(size_t size, wire::Bytes bytes) {
    return bytes.subspan(std::min(size, bytes.size()));
}

// LDP and L2TPv3 give these types the same numbers.
Records read_signalled(const Framing& framing, wire::Bytes data) {
    enum : uint8_t { aal5_sdu = 2, atm_port, tagged, ethernet, vcc_cells = 9, vpc_cells };
    constexpr uint8_t holds_cell = 0x08;  // the T bit: RFC 4717 section 10.1, RFC 4454 section 4.1
    data = after(framing.cookie.size(), data);
    const wire::Bytes payload = after(framing.control_word ? word_size : 0, data);
    switch (*framing.type) {
        case tagged:
        case ethernet:
            return read_ethernet(payload, false);
        case aal5_sdu:
            if (!framing.control_word || payload.empty() || (data[0] & holds_cell) == 0) {
                return {};
            }
            [[fallthrough]];
        case atm_port:
        case vcc_cells:
        case vpc_cells:
            return read_cells(payload, false);
        default:
            return {};
    }
}

// Behind a control word, or a cookie and a sublayer, or neither.
Records guess_data(wire::Bytes data, size_t longest_header) {
    for (size_t header = 0; header <= longest_header; header += word_size) {
        const wire::Bytes payload = after(header, data);
        Records records = read_ethernet(payload, true);
        if (records.empty() && payload.size() % atm::pw_cell_size == 0) {
            records = read_cells(payload, true);
        }
        if (!records.empty()) {
            return records;
        }
    }
    return {};
}

}  // namespace

std::optional<Record> read_circuit_oam(const LinkPayload& payload) {
    switch (payload.circuit) {
        case LinkPayload::Circuit::frame_relay:
            return read_lmi(payload.bytes);
        case LinkPayload::Circuit::atm:
            return read_cell(first_cell(payload.bytes));
        case LinkPayload::Circuit::none:
            break;
    }
    return payload.ethertype == wire::ethertype::cfm ? std::optional(read_cfm(payload))
                                                     : std::nullopt;
}

std::optional<Record> read_emulated(wire::Bytes datagram) {
    if (datagram.size() == atm::line_cell_size) {
        // One datagram in 256 of this size has a right HEC by chance.
        const auto cell = atm::parse_line_cell(datagram.first<atm::line_cell_size>());
        if (cell && !name_of(cell->function()).empty()) {
            return read_cell(*cell);
        }
    }
    return read_lmi(datagram);
}

void read_pw_data(Place place, const std::optional<Framing>& framing, wire::Bytes data,
                  const Sink& sink) {
    const bool is_known = framing && framing->type;
    const size_t longest_header = place.session ? 3 * word_size : word_size;
    const Records records =
        is_known ? read_signalled(*framing, data) : guess_data(data, longest_header);
    place.channel.reset();
    if (!is_known && !records.empty()) {
        place.notes.emplace_back("PW type assumed: the signalling does not tell");
    }
    for (const Record& record : records) {
        sink(place, record);
    }
}

}  // namespace pwoam::decode

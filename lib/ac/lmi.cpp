// SPDX-License-Identifier: BSD-3-Clause
#include "pwoam/ac/lmi.hpp"

#include "pwoam/wire/reader.hpp"

namespace pwoam::ac::lmi {
namespace {

constexpr uint8_t unnumbered_information = 0x03;
constexpr uint8_t dummy_call_reference = 0x00;
constexpr uint8_t status_enquiry = 0x75;
constexpr uint8_t status = 0x7d;
constexpr uint8_t status_update = 0x7b;  // the original LMI's own asynchronous status
constexpr uint8_t locking_shift_to_5 = 0x95;

constexpr uint8_t single_octet_element = 0x80;
constexpr uint8_t last_octet = 0x80;
constexpr uint8_t new_bit = 0x08;
constexpr uint8_t deleted_bit = 0x04;
constexpr uint8_t active_bit = 0x02;
constexpr uint8_t pvc_size = 3;
constexpr uint8_t cisco_bandwidth_size = 3;

struct Dialect {
    uint16_t dlci;
    uint8_t discriminator;
    // The identifiers of information elements.
    uint8_t report;
    uint8_t link_integrity;
    uint8_t pvc;
};

constexpr Dialect dialect_of(LmiType type) {
    return type == LmiType::cisco  ? Dialect{cisco_dlci, 0x09, 0x01, 0x03, 0x07}
           : type == LmiType::ansi ? Dialect{standard_dlci, 0x08, 0x01, 0x03, 0x07}
                                   : Dialect{standard_dlci, 0x08, 0x51, 0x53, 0x57};
}

std::optional<PvcStatus> parse_pvc(LmiType type, wire::Bytes content) {
    if (content.size() < pvc_size) {
        return std::nullopt;
    }
    const bool is_cisco = type == LmiType::cisco;
    const uint16_t dlci = is_cisco ? wire::load16(content.data())
                                   : (content[0] & 0x3f) << 4 | (content[1] >> 3 & 0x0f);
    if (dlci >= fr::dlci_count || (!is_cisco && (content[1] & last_octet) == 0)) {
        return std::nullopt;
    }
    return PvcStatus{.dlci = dlci,
                     .active = (content[2] & active_bit) != 0,
                     .is_new = (content[2] & new_bit) != 0,
                     .deleted = (content[2] & deleted_bit) != 0};
}

void write_pvc(LmiType type, const PvcStatus& pvc, wire::Writer& out) {
    const uint8_t bits = (pvc.active ? active_bit : 0) | (pvc.is_new ? new_bit : 0) |
                         (pvc.deleted ? deleted_bit : 0);
    out.u8(dialect_of(type).pvc);
    if (type == LmiType::cisco) {
        out.u8(pvc_size + cisco_bandwidth_size);
        out.u16(pvc.dlci);
        out.u8(bits);
        out.zeros(cisco_bandwidth_size);
    } else {
        out.u8(pvc_size);
        out.u8(pvc.dlci >> 4);
        out.u8(last_octet | (pvc.dlci & 0x0f) << 3);
        out.u8(last_octet | bits);
    }
}

// Returns whether they are well formed, and the mandatory ones are there.
bool parse_elements(wire::Reader reader, bool has_report, Message& message) {
    const Dialect dialect = dialect_of(message.type);
    bool has_sequence = false;
    while (reader.remaining() > 0) {
        const uint8_t element = reader.u8();
        if ((element & single_octet_element) != 0) {
            continue;
        }
        const wire::Bytes content = reader.bytes(reader.u8());
        if (element == dialect.report) {
            if (content.empty() || content[0] > static_cast<uint8_t>(Report::asynchronous)) {
                return false;
            }
            message.report = static_cast<Report>(content[0]);
            has_report = true;
        } else if (element == dialect.link_integrity && content.size() >= 2) {
            message.send = content[0];
            message.receive = content[1];
            has_sequence = true;
        } else if (element == dialect.pvc) {
            const auto pvc = parse_pvc(message.type, content);
            if (!pvc) {
                return false;
            }
            message.pvcs.push_back(*pvc);
        }
    }
    return reader.ok() && has_report &&
           (message.report == Report::asynchronous ? !message.is_enquiry : has_sequence);
}

}  // namespace

std::optional<Message> parse(wire::Bytes frame) {
    const auto address = fr::Address::parse(frame);
    wire::Reader reader(frame);
    reader.skip(fr::address_size);
    const uint8_t control = reader.u8();
    const uint8_t discriminator = reader.u8();
    const uint8_t call_reference = reader.u8();
    const uint8_t message_type = reader.u8();
    if (!address || reader.remaining() == 0) {
        return std::nullopt;
    }
    const LmiType type = address->dlci == cisco_dlci              ? LmiType::cisco
                         : reader.rest()[0] == locking_shift_to_5 ? LmiType::ansi
                                                                  : LmiType::q933a;
    const bool is_update = type == LmiType::cisco && message_type == status_update;
    Message message{
        .type = type, .is_enquiry = message_type == status_enquiry, .report = Report::asynchronous};
    if (!is_lmi(address->dlci) || control != unnumbered_information ||
        discriminator != dialect_of(type).discriminator || call_reference != dummy_call_reference ||
        (!message.is_enquiry && message_type != status && !is_update) ||
        !parse_elements(reader, is_update, message)) {
        return std::nullopt;
    }
    return message;
}

wire::Buffer encode(const Message& message) {
    const Dialect dialect = dialect_of(message.type);
    wire::Writer out;
    out.u16(fr::Address{.dlci = dialect.dlci}.encode());
    out.u8(unnumbered_information);
    out.u8(dialect.discriminator);
    out.u8(dummy_call_reference);
    out.u8(message.is_enquiry ? status_enquiry : status);
    if (message.type == LmiType::ansi) {
        out.u8(locking_shift_to_5);
    }
    out.u8(dialect.report);
    out.u8(1);
    out.u8(static_cast<uint8_t>(message.report));
    if (message.report != Report::asynchronous) {
        out.u8(dialect.link_integrity);
        out.u8(2);
        out.u8(message.send);
        out.u8(message.receive);
    }
    for (const PvcStatus& pvc : message.pvcs) {
        write_pvc(message.type, pvc, out);
    }
    return out.take();
}

std::string_view name(LmiType type) {
    constexpr std::array names{"none", "auto", "q933a", "ansi", "cisco"};
    return names.at(static_cast<size_t>(type));
}

std::string_view name(LmiRole role) {
    return role == LmiRole::network ? "network" : role == LmiRole::user ? "user" : "both";
}

}  // namespace pwoam::ac::lmi

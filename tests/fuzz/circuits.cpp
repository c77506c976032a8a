// SPDX-License-Identifier: BSD-3-Clause
// The OAM of attachment circuits: a CFM MEP, an ATM connection and an LMI link.
#include "pwoam/ac/atm.hpp"
#include "pwoam/ac/cfm_mep.hpp"
#include "pwoam/ac/lmi_link.hpp"
#include "pwoam/wire/ethernet.hpp"
#include "target.hpp"

namespace pwoam::fuzz {
namespace {

using namespace ac;

// A step with this bit also changes what the circuit is told, to the bits below it.
constexpr uint8_t acts = 0x80;

defect::Actions actions_of(uint8_t control) {
    const auto bit = [&](int number) { return (control >> number & 1) != 0; };
    return {.cells = {bit(4), bit(5), bit(6)},
            .circuit = {bit(1), bit(2), bit(3)},
            .interface_down = bit(4)};
}

cfm::Station station(const Script& script, uint8_t host) {
    return {{{2, 0, 0, 0, 0, host}}, static_cast<uint16_t>(script.has(0) ? 10 : 0)};
}

void run_cfm(const Script& script) {
    Time now = start;
    cfm::Mep mep({.level = 3,
                  .mep = 1,
                  .remote_mep = static_cast<uint16_t>(script.has(1) ? 0 : 2),
                  .domain = "md",
                  .association = "ma",
                  .ccm = !script.has(2),
                  .interface_status = !script.has(3)},
                 station(script, 1), now);
    const cfm::Send send = [](wire::Bytes frame) {
        require(cfm::parse(frame.subspan(wire::link_header_size(frame))).has_value(),
                "we send only what we could read");
    };
    for (const Step& step : script.steps) {
        now += step.wait;
        if ((step.control & acts) != 0) {
            mep.act(actions_of(step.control), now);
        }
        mep.receive(step.bytes, now, send);
        mep.advance(now, send);
        require(mep.next_deadline() > now, "no timer stays due");
        require_printable(mep.record().mismatch);
        static_cast<void>(mep.findings());
    }
}

std::vector<Script> cfm_seeds() {
    std::vector<Script> all{{0}, {1}};
    for (Script& script : all) {
        const cfm::Station from = station(script, 2);
        const cfm::Pdu ccm{.level = 3,
                           .period = cfm::one_second,
                           .mep = 2,
                           .maid = cfm::make_maid("md", "ma"),
                           .port_status = cfm::port_is_up,
                           .interface_status = cfm::interface_is_up};
        const Octets ais = octets(
            cfm::build(from, {.level = 3, .opcode = cfm::Opcode::ais, .period = cfm::one_second}));
        const Octets loopback = ais.slice(0, wire::link_header_size(ais))
                                    .with(0, octets(station(script, 1).mac.octets)) +
                                test::hex("60 03 00 04 00000001 03 0002 abcd 00");
        script.steps.assign(3, {0, octets(cfm::build(from, ccm)), 1s});
        script.steps.push_back({0, ais});
        script.steps.push_back({acts | 2, loopback, 4s});
    }
    return all;
}

constexpr uint8_t from_pw = 1;
constexpr uint8_t unmended = 2;
constexpr uint8_t toggles_carrier = 4;

struct CheckingOwner : atm::Connection::Owner {
    void send(atm::Side /*to*/, const atm::Cell& cell) override {
        require(!cell.is_oam() || atm::crc10(cell.payload) == 0, "our OAM cells have a good CRC");
        require(atm::parse_line_cell(atm::line_bytes(cell)) == cell, "a cell survives the line");
    }
};

// The bytes are a cell as a PW carries it, and then a line's HEC.
std::optional<atm::Cell> cell_of(const Step& step) {
    Octets bytes = step.bytes;
    bytes.resize(atm::line_cell_size);
    if ((step.control & unmended) != 0) {
        std::rotate(bytes.begin() + 4, bytes.end() - 1, bytes.end());
        return atm::parse_line_cell(std::span(bytes).first<atm::line_cell_size>());
    }
    atm::Cell cell = atm::parse_pw_cell(std::span(bytes).first<atm::pw_cell_size>());
    uint8_t* crc = &cell.payload[atm::payload_size - 2];
    wire::store16(crc, 0);
    wire::store16(crc, atm::crc10(cell.payload));
    return cell;
}

void run_atm(const Script& script) {
    const auto f5 = [&](unsigned bit) {
        return F5Settings{script.has(bit), script.has(bit + 1), script.has(bit + 2),
                          script.has(bit + 3) ? 1s : 0s};
    };
    atm::ConnectionSettings settings{.holds_down = script.has(2)};
    if (!script.has(0)) {
        settings.circuit = f5(4);
    }
    if (script.has(0) || script.has(1)) {
        settings.pw = f5(8);
    }
    Time now = start;
    atm::Connection connection(settings, now);
    CheckingOwner owner;
    std::array open{true, true};
    for (const Step& step : script.steps) {
        now += step.wait;
        const auto side = static_cast<atm::Side>(step.control & from_pw);
        if ((step.control & acts) != 0) {
            connection.act(actions_of(step.control), now, owner);
        } else if ((step.control & toggles_carrier) != 0 && connection.has(side)) {
            bool& is_open = open[step.control & from_pw];
            is_open = !is_open;
            connection.set_open(side, is_open, now);
        }
        if (const auto cell = cell_of(step); cell && connection.has(side)) {
            connection.receive(side, *cell, now, owner);
        }
        connection.advance(now, owner);
        require(connection.deadline() > now, "no timer stays due");
        static_cast<void>(connection.findings());
    }
}

std::vector<Script> atm_seeds() {
    std::vector<Script> all{{0x0b0}, {0xb01}, {0xbb2}, {0x776}};
    for (Script& script : all) {
        for (const atm::Cell& cell :
             {atm::oam_cell(atm::Function::ais), atm::oam_cell(atm::Function::rdi, true),
              atm::oam_cell(atm::Function::continuity), atm::loopback_cell({.is_request = true}),
              atm::loopback_cell({.tag = 1}), atm::Cell{}}) {
            script.steps.push_back({0, octets(atm::pw_bytes(cell)), 1s});
            script.steps.push_back({from_pw, octets(atm::pw_bytes(cell))});
        }
    }
    return all;
}

constexpr uint8_t keeps_sequence = 1;

void run_lmi(const Script& script) {
    const LmiSettings settings{.type = static_cast<LmiType>(1 + script.setup % 4),
                               .role = static_cast<LmiRole>(script.setup / 4 % 3),
                               .n391 = 2};
    Time now = start;
    std::array<uint8_t, 2> last_sent{};  // in a status, and in an enquiry
    lmi::Link link(settings, now, [&](wire::Bytes frame) {
        const auto message = lmi::parse(frame);
        require(message.has_value(), "we send only what we could read");
        if (message->report != lmi::Report::asynchronous) {
            last_sent[message->is_enquiry ? 1 : 0] = message->send;
        }
    });
    link.set_pvcs(lmi::Link::Dlcis().set(16).set(17));
    for (const Step& step : script.steps) {
        now += step.wait;
        link.advance(now);
        require(link.deadline() > now, "no timer stays due");
        if ((step.control & acts) != 0) {
            link.set_active(16, (step.control & 2) != 0);
        }
        auto message = lmi::parse(step.bytes);
        if (message && (step.control & keeps_sequence) == 0) {
            message->receive = last_sent[message->is_enquiry ? 0 : 1];
            link.receive(lmi::encode(*message), now);
        } else {
            link.receive(step.bytes, now);
        }
        link.take_changes();
        static_cast<void>(link.findings(16));
    }
}

std::vector<Script> lmi_seeds() {
    std::vector<Script> all;
    for (uint32_t setup = 0; setup < 12; ++setup) {
        Script& script = all.emplace_back(Script{setup});
        const auto type = static_cast<LmiType>(std::max(2U, 1 + setup % 4));
        uint8_t sequence = 0;
        for (const lmi::Report report :
             {lmi::Report::full, lmi::Report::link_integrity, lmi::Report::asynchronous}) {
            lmi::Message message{type, true, report, ++sequence};
            script.steps.push_back({0, octets(lmi::encode(message)), 10s});
            message.is_enquiry = false;
            if (report != lmi::Report::link_integrity) {
                message.pvcs = {{16, report == lmi::Report::full}};
            }
            script.steps.push_back({0, octets(lmi::encode(message))});
        }
    }
    return all;
}

}  // namespace

const Target cfm_target{"cfm", run_cfm, cfm_seeds};
const Target atm_target{"atm", run_atm, atm_seeds};
const Target lmi_target{"lmi", run_lmi, lmi_seeds};

}  // namespace pwoam::fuzz

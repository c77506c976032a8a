// SPDX-License-Identifier: BSD-3-Clause
// The frames of a capture, of any link type, through `decode` to text and JSON. libpcap reads the
// file around them.
#include <pcap/dlt.h>

#include "decode/dissector.hpp"
#include "target.hpp"

namespace pwoam::fuzz {
namespace {

using namespace test;

// A step's control chooses the link.
enum Link : uint8_t { ethernet, raw_ip, frame_relay, erf };
constexpr std::array link_types{DLT_EN10MB, DLT_RAW,  DLT_FRELAY,    DLT_ERF,
                                DLT_PPP,    DLT_MPLS, DLT_LINUX_SLL, DLT_LINUX_SLL2};
constexpr uint8_t unmended = 8;

void run(const Script& script) {
    const decode::Sink sink = [&](const decode::Place& place, const decode::Record& record) {
        const std::string text = script.has(0) ? to_json(place, record) : to_text(place, record);
        require(text.ends_with('\n'), "a record ends its line");
        require_printable(std::string_view(text).substr(0, text.size() - 1), !script.has(0));
    };
    decode::Dissector dissector(sink);
    decode::Place place;
    for (Step step : script.steps) {
        if ((step.control & unmended) == 0) {
            mend_ip(step.bytes);
        }
        place = {place.frame + 1, place.time_ns + step.wait.count()};
        const auto read_link = decode::link_reader(link_types[step.control % link_types.size()]);
        if (const auto payload = read_link(step.bytes)) {
            dissector.read(place, *payload);
        }
    }
    dissector.finish();
    dissector.summarise();
}

Octets in_udp(uint8_t from, uint16_t port, const Octets& payload) {
    return Datagram{address(from, false), address(3 - from, false), port, port}.carrying(payload);
}

// Both directions get the same messages, so that the PWs are seen as signalled.
std::vector<Step> ldp_frames(const Script& script) {
    std::vector<Step> frames;
    uint32_t sequence = 1;
    for (const Step& step : script.steps) {
        if (step.control == uint8_t(LdpStep::hello)) {
            frames.push_back({raw_ip, in_udp(2, 646, step.bytes)});
        } else if (step.control == uint8_t(LdpStep::message)) {
            for (const uint8_t from : {1, 2}) {
                const Octets segment = be16(646) + be16(646) + be32(sequence) +
                                       hex("00000001 5018ffff 00000000 0001") +
                                       be16(step.bytes.size() + 6) + address(from, false) +
                                       be16(0) + step.bytes;
                frames.push_back({raw_ip, ip_packet(from, 3 - from, false, 6, segment)});
            }
            sequence += step.bytes.size() + 10;
        }
    }
    frames.push_back({ethernet, Octets(12) + be16(0x8847) + bottom_label(1007) + hex("10000007") +
                                    bfd_target.seeds().front().steps.front().bytes});
    return frames;
}

std::vector<Script> seeds() {
    std::vector<Script> all;
    // Short ones, because printing takes long.
    const auto add = [&](const Target& target, size_t stride, const auto& to_frame) {
        const std::vector<Script> scripts = target.seeds();
        for (size_t i = 0; i < scripts.size(); i += stride) {
            size_t count = 0;
            for (const Step& step : scripts[i].steps) {
                if (count++ % (&target == &l2tp_target ? 16 : 4) == 0) {
                    all.push_back({static_cast<uint32_t>(all.size())});
                }
                all.back().steps.push_back(to_frame(step.bytes));
            }
        }
    };
    const auto on = [](Link link) {
        return [link](const Octets& bytes) { return Step{link, bytes}; };
    };
    add(classifier_target, 5, on(ethernet));
    add(cfm_target, 1, on(ethernet));
    add(lmi_target, 5, on(frame_relay));
    add(ping_target, 1, on(raw_ip));
    add(atm_target, 4,
        [](const Octets& cell) { return Step{erf, Octets(16).with(8, {3}) + cell}; });
    add(l2tp_target, 9, [](const Octets& bytes) { return Step{raw_ip, in_udp(2, 1701, bytes)}; });
    add(l2tp_target, 16, [](const Octets& bytes) {
        return Step{raw_ip, ip_packet(2, 1, false, 115, be32(0) + bytes)};
    });
    for (const Script& script : ldp_target.seeds()) {
        all.push_back({static_cast<uint32_t>(all.size()), ldp_frames(script)});
    }
    return all;
}

}  // namespace

const Target decode_target{"decode", run, seeds};

}  // namespace pwoam::fuzz

// SPDX-License-Identifier: BSD-3-Clause
// Real routers' LSP pings must parse to the values that tshark shows.
#include "../lib/captures.hpp"
#include "pwoam/ping/lsp.hpp"
#include "pwoam/wire/ip.hpp"

namespace pwoam::ping {
namespace {

constexpr std::string_view fields =
    "frame.number mpls_echo.version mpls_echo.flags mpls_echo.msg_type mpls_echo.reply_mode "
    "mpls_echo.return_code mpls_echo.return_subcode mpls_echo.sender_handle mpls_echo.sequence "
    "mpls_echo.tlv.type mpls_echo.tlv.fec.type mpls_echo.tlv.pad_action";

// The captures have three link types, so the IP header is found by its checksum.
std::optional<lsp::Message> find_message(wire::Bytes frame) {
    for (; !frame.empty(); frame = frame.subspan(1)) {
        wire::IpPacket ip{};
        wire::UdpDatagram udp{};
        if (wire::parse_ip(frame, ip) == Drop::none && ip.protocol == wire::protocol::udp &&
            wire::parse_udp(ip, udp) == Drop::none &&
            (udp.source_port == wire::lsp_ping_port ||
             udp.destination_port == wire::lsp_ping_port)) {
            return lsp::parse(udp.payload);
        }
    }
    return std::nullopt;
}

std::string types_of(const std::vector<lsp::Tlv>& tlvs) {
    std::string text;
    for (const lsp::Tlv& tlv : tlvs) {
        text += fmt::format("{}{}", text.empty() ? " " : ",", tlv.type);
    }
    return text;
}

std::string describe_frame(std::span<uint8_t> frame) {
    const auto message = find_message(frame);
    if (!message) {
        return {};
    }
    const lsp::Header& header = message->header;
    const std::vector<lsp::Tlv> tlvs = lsp::parse_tlvs(message->tlvs).value();
    std::string line =
        fmt::format("{} {:#06x} {} {} {} {} {:#010x} {}{}", header.version, header.flags,
                    static_cast<int>(header.type), static_cast<int>(header.reply_mode),
                    static_cast<int>(header.return_code), header.return_subcode, header.handle,
                    header.sequence, types_of(tlvs));
    for (const lsp::Tlv& tlv : tlvs) {
        if (tlv.type == lsp::tlv::target_fec_stack) {
            line += types_of(lsp::parse_tlvs(tlv.value).value());
        } else if (tlv.type == lsp::tlv::pad) {
            line += fmt::format(" {}", tlv.value[0]);
        }
    }
    return line;
}

using test::Captures;

TEST_F(Captures, LspPingParsesToWhatTsharkShows) {
    expect_as_tshark("lsp", "mpls-echo", fields, describe_frame);
}

}  // namespace
}  // namespace pwoam::ping

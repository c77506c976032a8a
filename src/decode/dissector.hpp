// SPDX-License-Identifier: BSD-3-Clause
// Walks from a frame's network header to the messages in it.
#pragma once

#include "decode/captured_ip.hpp"
#include "decode/channels.hpp"
#include "decode/link.hpp"
#include "decode/tcp_streams.hpp"

namespace pwoam::decode {

class Dissector {
public:
    explicit Dissector(const Sink& sink);

    void read(const Place& place, const LinkPayload& payload);
    // Reads what waits for frames that never came.
    void finish() { streams_.finish(); }
    void summarise() const;

private:
    void read_ip(wire::Bytes bytes);
    void read_transport(const CapturedIp& ip);
    void read_tcp(const CapturedIp& ip);
    void read_udp(const CapturedIp& ip);
    void read_l2tp_udp(wire::Bytes bytes, uint16_t source_port);
    void read_l2tp_ip(const CapturedIp& ip);
    void read_content(const std::optional<vccv::Content>& content);
    // Says so if the packet is not all there.
    bool is_whole(const CapturedIp& ip, std::string_view what);
    void emit(const Record& record) { sink_(place_, record); }

    const Sink& sink_;
    Pseudowires pws_;
    Channels channels_;
    TcpStreams streams_;
    // Those who have opened a control connection, which may be answered from any port.
    std::set<std::pair<wire::IpAddress, uint16_t>> l2tp_callers_;
    Place place_;
    int depth_ = 0;
};

}  // namespace pwoam::decode

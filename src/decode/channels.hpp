// SPDX-License-Identifier: BSD-3-Clause
// Telling a pseudowire's control channel from its data: by the signalling where the capture has
// it, and otherwise by a guess that is noted as one.
#pragma once

#include "decode/pseudowires.hpp"
#include "pwoam/vccv/channel.hpp"

namespace pwoam::decode {

class Channels {
public:
    Channels(const Pseudowires& pws, const Sink& sink) : pws_(pws), sink_(sink) {}

    // Both add what they find to `place`, and give a message or an IP packet to read on. They count
    // a customer's frame, report any circuit's OAM in it, and give nothing.
    std::optional<vccv::Content> open_mpls(Place& place, wire::Bytes stack);
    // `bytes` follow the session ID.
    std::optional<vccv::Content> open_l2tp(Place& place, uint32_t session, wire::Bytes bytes);

    void summarise() const;

private:
    struct Traffic {
        uint64_t data = 0;
        uint64_t oam = 0;
        std::optional<Framing> framing;  // as of its latest frame
    };
    struct Stack {
        uint32_t pw_label = 0;  // zero if all are reserved
        uint8_t marks = 0;
    };

    Stack sort_labels(const std::vector<wire::LabelEntry>& entries) const;
    std::optional<vccv::Content> count(Protocol protocol, uint32_t demux, Place& place,
                                       const std::optional<Framing>& framing, wire::Bytes payload,
                                       const std::optional<vccv::Content>& content);

    const Pseudowires& pws_;
    const Sink& sink_;
    std::map<std::pair<Protocol, uint32_t>, Traffic> traffic_;
};

}  // namespace pwoam::decode

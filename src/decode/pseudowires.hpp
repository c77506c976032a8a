// SPDX-License-Identifier: BSD-3-Clause
// What the signalling in a capture has said about each pseudowire so far.
#pragma once

#include <map>
#include <set>

#include "decode/record.hpp"
#include "pwoam/signalling/binding.hpp"

namespace pwoam::decode {

enum class Protocol : uint8_t { ldp, l2tp };

// One side's latest offer. It describes what that side wants to receive.
struct End {
    uint64_t frame = 0;
    uint32_t demux = 0;  // a label or a session ID
    std::optional<uint16_t> type;
    std::optional<uint16_t> mtu;
    bool control_word = false;  // in L2TPv3, a sublayer
    std::optional<vccv::Capabilities> vccv;
    std::optional<uint32_t> status;
    std::string ended;  // how the offer was taken back or refused

    std::optional<uint32_t> group_id;
    std::optional<std::string> description;
    bool sends_flow_label = false;
    bool takes_flow_label = false;

    signalling::Sublayer sublayer = signalling::Sublayer::none;
    std::vector<uint8_t> cookie;
    std::optional<uint32_t> sbfd_discriminator;
    bool has_hidden_avps = false;  // so what seems to be absent may not be
};

struct Pseudowire {
    Protocol protocol = Protocol::ldp;
    std::string name;
    std::optional<uint32_t> id;
    std::array<wire::IpAddress, 2> addresses;  // the lower first
    std::array<std::optional<End>, 2> ends;

    std::optional<End>& end_at(const wire::IpAddress& address) {
        return ends[address == addresses[0] ? 0 : 1];
    }
};

// How to read what arrives with one label or session ID.
struct Framing {
    std::string pw;  // empty if several PWs use the label
    bool control_word = false;
    std::vector<uint8_t> cookie;
    vccv::CcSet advertised;
    std::optional<uint16_t> type;
};

class Pseudowires {
public:
    // These take the two routers from the source and destination of a signalling message.
    Pseudowire* find(Protocol protocol, const Place& place, const std::string& name);
    Pseudowire& find_or_add(Protocol protocol, const Place& place, const std::string& name);
    void for_each_between(Protocol protocol, const Place& place,
                          const std::function<void(Pseudowire&)>& visit);
    void end_all_between(Protocol protocol, const Place& place, const std::string& how);
    void offer(Pseudowire& pw, const Place& place, End end);

    Pseudowire* owner(Protocol protocol, uint32_t demux, const wire::IpAddress& receiver) const;
    // Labels are local to a router, and plain MPLS does not name the receiver. Then this gives
    // nothing unless all who have advertised the label agree.
    std::optional<Framing> framing(Protocol protocol, uint32_t demux,
                                   const std::optional<wire::IpAddress>& receiver) const;
    bool is_pw_label(uint32_t label) const { return owners_.contains({Protocol::ldp, label}); }
    bool takes_flow_label(uint32_t label) const;

    void add_prefix_label(uint32_t label) { prefix_labels_.insert(label); }
    bool is_prefix_label(uint32_t label) const { return prefix_labels_.contains(label); }

    void summarise(const Sink& sink) const;

private:
    using Key = std::tuple<Protocol, wire::IpAddress, wire::IpAddress, std::string>;
    static Key key_of(Protocol protocol, const Place& place, const std::string& name);

    std::map<Key, Pseudowire> all_;
    std::vector<const Pseudowire*> in_order_;
    std::map<std::pair<Protocol, uint32_t>, std::map<wire::IpAddress, Pseudowire*>> owners_;
    std::set<uint32_t> prefix_labels_;
};

// What each side offered, what would be selected, and every mismatch.
Record summary_of(const Pseudowire& pw);

}  // namespace pwoam::decode

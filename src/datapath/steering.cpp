// SPDX-License-Identifier: BSD-3-Clause
#include "datapath/steering.hpp"

#include <rte_flow.h>

#include <array>
#include <bit>
#include <cerrno>

#include "pwoam/engine/messages.hpp"
#include "pwoam/wire/l2tp.hpp"
#include "pwoam/wire/mpls.hpp"

namespace pwoam::datapath {
namespace {

// engine::owner_of reads only these bits, so a family has one rule for each of their values.
constexpr uint32_t owner_bits = 0xff;

enum class Demux : uint8_t { label, label_in_tunnel, session_in_ip, session_in_udp };

struct Family {
    std::string_view name;
    Demux demux;
    rte_flow_item_type network = RTE_FLOW_ITEM_TYPE_END;  // of an IP tunnel
};

// No frame matches two of these, so their order in the device does not matter.
constexpr std::array families{
    Family{"mpls", Demux::label},
    Family{"mpls-in-tunnel", Demux::label_in_tunnel},
    Family{"l2tp-ipv4", Demux::session_in_ip, RTE_FLOW_ITEM_TYPE_IPV4},
    Family{"l2tp-ipv6", Demux::session_in_ip, RTE_FLOW_ITEM_TYPE_IPV6},
    Family{"l2tp-udp-ipv4", Demux::session_in_udp, RTE_FLOW_ITEM_TYPE_IPV4},
    Family{"l2tp-udp-ipv6", Demux::session_in_udp, RTE_FLOW_ITEM_TYPE_IPV6},
};

rte_flow_item_mpls label_item(uint32_t label, bool bottom) {
    return std::bit_cast<rte_flow_item_mpls>(
        rte_cpu_to_be_32(wire::LabelEntry::make(label, 0, bottom, 0).word));
}

// RFC 3931 section 4.1.2.1: a word of flags and the version, and then the session ID.
using UdpSessionHeader = std::array<uint8_t, 8>;

UdpSessionHeader udp_session_header(uint32_t flags, uint32_t session) {
    return std::bit_cast<UdpSessionHeader>(
        std::array{rte_cpu_to_be_32(flags), rte_cpu_to_be_32(session)});
}

// Its pattern points into itself.
class Rule {
public:
    Rule(const Family& family, uint32_t low_byte, unsigned queue)
        : queue_{static_cast<uint16_t>(queue)} {
        // With no type named, tagged frames match too.
        pattern_.push_back({.type = RTE_FLOW_ITEM_TYPE_ETH});
        switch (family.demux) {
            case Demux::label_in_tunnel:
                match(RTE_FLOW_ITEM_TYPE_MPLS, tunnel_, label_item(0, false), label_item(0, true));
                [[fallthrough]];
            case Demux::label:
                match(RTE_FLOW_ITEM_TYPE_MPLS, label_, label_item(low_byte, true),
                      label_item(owner_bits, true));
                break;
            case Demux::session_in_ip:
                pattern_.push_back({.type = family.network});
                match(RTE_FLOW_ITEM_TYPE_L2TPV3OIP, session_, {rte_cpu_to_be_32(low_byte)},
                      {rte_cpu_to_be_32(owner_bits)});
                break;
            case Demux::session_in_udp:
                pattern_.push_back({.type = family.network});
                match_session_in_udp(low_byte);
                break;
        }
        pattern_.push_back({.type = RTE_FLOW_ITEM_TYPE_END});
    }
    Rule(const Rule&) = delete;
    Rule& operator=(const Rule&) = delete;

    // Zero, or a negative errno.
    int validate(uint16_t ethdev) const {
        rte_flow_error error{};
        return rte_flow_validate(ethdev, &ingress, pattern_.data(), actions_.data(), &error);
    }

    rte_flow* create(uint16_t ethdev) const {
        rte_flow_error error{};
        return rte_flow_create(ethdev, &ingress, pattern_.data(), actions_.data(), &error);
    }

private:
    template <typename Item>
    struct Masked {
        Item spec{};
        Item mask{};
    };

    template <typename Item>
    void match(rte_flow_item_type type, Masked<Item>& kept, const Item& spec, const Item& mask) {
        kept = {spec, mask};
        pattern_.push_back({.type = type, .spec = &kept.spec, .mask = &kept.mask});
    }

    // rte_flow has no item for this header, so it is matched as raw bytes.
    void match_session_in_udp(uint32_t low_byte) {
        namespace l2tp = wire::l2tp;
        match(RTE_FLOW_ITEM_TYPE_UDP, udp_, {{.dst_port = rte_cpu_to_be_16(l2tp::udp_port)}},
              {{.dst_port = UINT16_MAX}});
        header_ = {udp_session_header(l2tp::udp_data_header, low_byte),
                   udp_session_header(l2tp::control_bit | l2tp::version_mask, owner_bits)};
        match(RTE_FLOW_ITEM_TYPE_RAW, raw_,
              {.relative = 1, .length = sizeof header_.spec, .pattern = header_.spec.data()},
              {.relative = 1,
               .search = 1,
               .offset = -1,
               .limit = UINT16_MAX,
               .length = UINT16_MAX,
               .pattern = header_.mask.data()});
    }

    static constexpr rte_flow_attr ingress{.ingress = 1};

    Masked<rte_flow_item_mpls> tunnel_;
    Masked<rte_flow_item_mpls> label_;
    Masked<rte_flow_item_l2tpv3oip> session_;
    Masked<rte_flow_item_udp> udp_;
    Masked<UdpSessionHeader> header_;
    Masked<rte_flow_item_raw> raw_;
    std::vector<rte_flow_item> pattern_;
    rte_flow_action_queue queue_;
    std::array<rte_flow_action, 2> actions_{
        {{RTE_FLOW_ACTION_TYPE_QUEUE, &queue_}, {RTE_FLOW_ACTION_TYPE_END, nullptr}}};
};

// Zero, or a negative errno.
int install(uint16_t ethdev, const Family& family, unsigned queues, unsigned workers) {
    const auto rule = [&](uint32_t low_byte) {
        return Rule(family, low_byte, engine::owner_of(low_byte, workers) % queues);
    };
    for (uint32_t low_byte = 0; low_byte <= owner_bits; ++low_byte) {
        if (const int result = rule(low_byte).validate(ethdev); result != 0) {
            return result;
        }
    }
    // Each is valid alone, but the device may have no room for them all.
    std::vector<rte_flow*> created;
    for (uint32_t low_byte = 0; low_byte <= owner_bits; ++low_byte) {
        rte_flow* flow = rule(low_byte).create(ethdev);
        if (flow == nullptr) {
            for (rte_flow* earlier : created) {
                rte_flow_error error{};
                rte_flow_destroy(ethdev, earlier, &error);
            }
            return -ENOSPC;
        }
        created.push_back(flow);
    }
    return 0;
}

}  // namespace

Steering steer_to_owners(uint16_t ethdev, unsigned queues, unsigned workers) {
    Steering steering;
    if (queues < 2) {
        return steering;
    }
    for (const Family& family : families) {
        if (const int result = install(ethdev, family, queues, workers); result == 0) {
            steering.taken.push_back(family.name);
        } else if (result != -ENOSYS) {
            steering.refused.push_back(family.name);
        }
    }
    return steering;
}

void stop_steering(uint16_t ethdev) {
    rte_flow_error error{};
    rte_flow_flush(ethdev, &error);
}

}  // namespace pwoam::datapath

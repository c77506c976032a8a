// SPDX-License-Identifier: BSD-3-Clause
// The steering rules, given to a stand-in for a NIC that applies them to the bytes of frames.
#include "datapath/steering.hpp"

#include <fmt/format.h>
#include <gtest/gtest.h>
#include <rte_flow.h>

#include <list>
#include <optional>

#include "pwoam/engine/messages.hpp"

namespace {

using Octets = std::vector<uint8_t>;
using Names = std::vector<std::string_view>;
using pwoam::datapath::steer_to_owners;
using pwoam::engine::owner_of;

struct Item {
    rte_flow_item_type type;
    Octets spec;
    Octets mask;
};

Octets octets_at(const void* start, size_t size) {
    const auto* first = static_cast<const uint8_t*>(start);
    return first == nullptr ? Octets(size) : Octets(first, first + size);
}

Item copy_of(const rte_flow_item& item) {
    size_t size = 4;
    switch (item.type) {
        case RTE_FLOW_ITEM_TYPE_RAW: {
            const auto& spec = *static_cast<const rte_flow_item_raw*>(item.spec);
            const auto& mask = *static_cast<const rte_flow_item_raw*>(item.mask);
            EXPECT_TRUE(spec.relative && mask.relative && !spec.search && spec.offset == 0);
            size = spec.length & mask.length;
            return {item.type, octets_at(spec.pattern, size), octets_at(mask.pattern, size)};
        }
        case RTE_FLOW_ITEM_TYPE_ETH:
            size = sizeof(rte_ether_hdr);
            break;
        case RTE_FLOW_ITEM_TYPE_IPV4:
            size = sizeof(rte_ipv4_hdr);
            break;
        case RTE_FLOW_ITEM_TYPE_IPV6:
            size = sizeof(rte_ipv6_hdr);
            break;
        case RTE_FLOW_ITEM_TYPE_UDP:
            size = sizeof(rte_udp_hdr);
            break;
        default:
            break;
    }
    return {item.type, octets_at(item.spec, size), octets_at(item.mask, size)};
}

// What a NIC's parser takes to follow this header.
rte_flow_item_type next_after(rte_flow_item_type type, const uint8_t* header) {
    if (type == RTE_FLOW_ITEM_TYPE_ETH) {
        const int ethertype = header[12] << 8 | header[13];
        return ethertype == 0x8847   ? RTE_FLOW_ITEM_TYPE_MPLS
               : ethertype == 0x0800 ? RTE_FLOW_ITEM_TYPE_IPV4
               : ethertype == 0x86dd ? RTE_FLOW_ITEM_TYPE_IPV6
                                     : RTE_FLOW_ITEM_TYPE_RAW;
    }
    if (type == RTE_FLOW_ITEM_TYPE_IPV4 || type == RTE_FLOW_ITEM_TYPE_IPV6) {
        const int protocol = header[type == RTE_FLOW_ITEM_TYPE_IPV4 ? 9 : 6];
        return protocol == 115  ? RTE_FLOW_ITEM_TYPE_L2TPV3OIP
               : protocol == 17 ? RTE_FLOW_ITEM_TYPE_UDP
                                : RTE_FLOW_ITEM_TYPE_RAW;
    }
    return type == RTE_FLOW_ITEM_TYPE_MPLS && (header[2] & 1) == 0 ? type : RTE_FLOW_ITEM_TYPE_RAW;
}

}  // namespace

struct rte_flow {  // NOLINT(readability-identifier-naming)
    bool matches(const Octets& frame) const {
        size_t offset = 0;
        rte_flow_item_type next = RTE_FLOW_ITEM_TYPE_ETH;
        for (const Item& item : items) {
            if (item.type != next || offset + item.spec.size() > frame.size()) {
                return false;
            }
            next = next_after(next, &frame[offset]);
            for (size_t i = 0; i < item.spec.size(); ++i) {
                if (((frame[offset++] ^ item.spec[i]) & item.mask[i]) != 0) {
                    return false;
                }
            }
        }
        return true;
    }

    std::vector<Item> items;
    unsigned queue = 0;
};

namespace {

struct Nic {
    std::list<rte_flow> rules;
    size_t room = SIZE_MAX;
    size_t creations = 0;
    rte_flow_item_type unknown_item = RTE_FLOW_ITEM_TYPE_END;
    int refusal = -ENOTSUP;
} nic;

}  // namespace

int rte_flow_validate(uint16_t /*port_id*/, const rte_flow_attr* attr,
                      const rte_flow_item pattern[], const rte_flow_action /*actions*/[],
                      rte_flow_error* /*error*/) {
    EXPECT_TRUE(attr->ingress && !attr->egress && !attr->transfer);
    for (; pattern->type != RTE_FLOW_ITEM_TYPE_END; ++pattern) {
        if (pattern->type == nic.unknown_item) {
            return nic.refusal;
        }
    }
    return 0;
}

rte_flow* rte_flow_create(uint16_t /*port_id*/, const rte_flow_attr* /*attr*/,
                          const rte_flow_item pattern[], const rte_flow_action actions[],
                          rte_flow_error* /*error*/) {
    ++nic.creations;
    if (nic.rules.size() == nic.room) {
        return nullptr;
    }
    EXPECT_EQ(actions[0].type, RTE_FLOW_ACTION_TYPE_QUEUE);
    EXPECT_EQ(actions[1].type, RTE_FLOW_ACTION_TYPE_END);
    rte_flow& rule = nic.rules.emplace_back();
    rule.queue = static_cast<const rte_flow_action_queue*>(actions[0].conf)->index;
    for (; pattern->type != RTE_FLOW_ITEM_TYPE_END; ++pattern) {
        rule.items.push_back(copy_of(*pattern));
    }
    return &rule;
}

int rte_flow_destroy(uint16_t /*port_id*/, rte_flow* flow, rte_flow_error* /*error*/) {
    EXPECT_EQ(nic.rules.remove_if([&](const rte_flow& rule) { return &rule == flow; }), 1U);
    return 0;
}

int rte_flow_flush(uint16_t /*port_id*/, rte_flow_error* /*error*/) {
    nic.rules.clear();
    return 0;
}

namespace {

// Of a frame given in hex, from its EtherType on. Nothing if no rule matches.
std::optional<unsigned> queue_of(const std::string& hex) {
    Octets frame{2, 0, 0, 0, 0, 1, 2, 0, 0, 0, 0, 2};
    for (size_t i = 0; i < hex.size(); i += 2) {
        frame.push_back(static_cast<uint8_t>(std::stoi(hex.substr(i, 2), nullptr, 16)));
    }
    std::optional<unsigned> queue;
    for (const rte_flow& rule : nic.rules) {
        if (rule.matches(frame)) {
            EXPECT_FALSE(queue) << "two rules match " << hex;
            queue = rule.queue;
        }
    }
    return queue;
}

std::string labelled(uint32_t label, std::string_view above = "") {
    return fmt::format("8847{}{:05x}dff10000007", above, label);
}

std::string in_ip(bool v6, unsigned protocol, std::string_view payload) {
    return v6 ? fmt::format("86dd600000000040{:02x}ff{:032x}{:032x}{}", protocol, 2, 1, payload)
              : fmt::format("08004500005400004000ff{:02x}0000c0000202c0000201{}", protocol,
                            payload);
}

class Steering : public testing::Test {
    void SetUp() override { nic = {}; }
};

TEST_F(Steering, EveryFrameReachesItsOwnersQueue) {
    EXPECT_EQ(steer_to_owners(0, 3, 3).taken.size(), 6U);
    for (uint32_t step = 0; step < 256; ++step) {
        const uint32_t label = 16 + step * 4001;  // every low byte, under varied high ones
        const uint32_t session = label * 4099;
        EXPECT_EQ(queue_of(labelled(label)), owner_of(label, 3));
        EXPECT_EQ(queue_of(labelled(label, "12345c40")), owner_of(label, 3));
        for (const bool v6 : {false, true}) {
            EXPECT_EQ(queue_of(in_ip(v6, 115, fmt::format("{:08x}", session))),
                      owner_of(session, 3));
            EXPECT_EQ(
                queue_of(in_ip(v6, 17, fmt::format("c00006a50040000000030000{:08x}", session))),
                owner_of(session, 3));
        }
    }
}

TEST_F(Steering, OtherFramesAreLeftAlone) {
    steer_to_owners(0, 2, 2);
    EXPECT_FALSE(queue_of(labelled(1001, "12345c4012346c40")));
    EXPECT_FALSE(queue_of(in_ip(false, 17, "06a506a500400000c803001400000001")));  // control
    EXPECT_FALSE(queue_of(in_ip(false, 17, "06a506a5004000000002000100000001")));  // L2TPv2
    EXPECT_FALSE(queue_of(in_ip(false, 17, "c0000ec8004000000003000000000001")));  // another port
}

TEST_F(Steering, AnOwnerWithNoQueueBorrowsOne) {
    steer_to_owners(0, 2, 5);
    for (uint32_t label = 1000; label < 1256; ++label) {
        const unsigned owner = owner_of(label, 5);
        const unsigned queue = queue_of(labelled(label)).value_or(2);
        EXPECT_TRUE(owner < 2 ? queue == owner : queue < 2) << label;
    }
}

TEST_F(Steering, AFamilyThatDoesNotFitIsTakenBack) {
    nic.room = 256 + 100;
    const auto steering = steer_to_owners(0, 2, 2);
    EXPECT_EQ(steering.taken, Names{"mpls"});
    EXPECT_EQ(steering.refused.size(), 5U);
    EXPECT_EQ(nic.rules.size(), 256U);
    EXPECT_EQ(queue_of(labelled(1001)), owner_of(1001, 2));
}

TEST_F(Steering, AnInvalidFamilyIsNotTriedAndSparesTheRest) {
    nic.unknown_item = RTE_FLOW_ITEM_TYPE_MPLS;
    EXPECT_EQ(steer_to_owners(0, 2, 2).refused, (Names{"mpls", "mpls-in-tunnel"}));
    EXPECT_EQ(nic.creations, 4U * 256);
    pwoam::datapath::stop_steering(0);
    EXPECT_TRUE(nic.rules.empty());
}

TEST_F(Steering, NothingIsSaidOfOneQueueOrOfADriverWithoutRules) {
    EXPECT_TRUE(steer_to_owners(0, 1, 4).taken.empty());
    nic.unknown_item = RTE_FLOW_ITEM_TYPE_ETH;
    nic.refusal = -ENOSYS;
    EXPECT_TRUE(steer_to_owners(0, 2, 2).refused.empty());
    EXPECT_EQ(nic.creations, 0U);
}

}  // namespace

// SPDX-License-Identifier: BSD-3-Clause
// Our PWs by group ID, so that one notification can speak for a group (RFC 8077 section 6.3.2).
#pragma once

#include <map>
#include <set>
#include <unordered_set>

#include "pwoam/ldp/pw_exchange.hpp"

namespace pwoam::ldp {

class PwGroups {
public:
    // A PW has its offer, and stays at its address, for as long as it is here.
    void add(PwExchange& pw);
    void remove(PwExchange& pw);
    void set_status(PwExchange& pw, uint32_t status);

    void enable(bool enabled) { enabled_ = enabled; }
    // Tells of each group whose PWs all have the same status now, if that saves messages.
    void notify(const Send& send);

private:
    using Key = std::pair<bool, uint32_t>;  // whether FEC 129, and the group ID
    struct Group {
        std::unordered_set<PwExchange*> members;
        std::map<uint32_t, size_t> statuses;  // how many members have each
    };

    static Key key_of(const PwExchange& pw);
    static void forget_status(Group& group, uint32_t status);
    static void notify(const Group& group, const Send& send);

    std::map<Key, Group> groups_;
    std::set<Key> changed_;
    bool enabled_ = false;
};

}  // namespace pwoam::ldp

// SPDX-License-Identifier: BSD-3-Clause
#include "pwoam/ldp/pw_groups.hpp"

#include <algorithm>

namespace pwoam::ldp {

PwGroups::Key PwGroups::key_of(const PwExchange& pw) {
    return {pw.offer()->fec129.has_value(), pw.offer()->group_id};
}

void PwGroups::forget_status(Group& group, uint32_t status) {
    if (--group.statuses[status] == 0) {
        group.statuses.erase(status);
    }
}

void PwGroups::add(PwExchange& pw) {
    Group& group = groups_[key_of(pw)];
    group.members.insert(&pw);
    ++group.statuses[pw.status()];
}

void PwGroups::remove(PwExchange& pw) {
    const Key key = key_of(pw);
    Group& group = groups_.at(key);
    group.members.erase(&pw);
    forget_status(group, pw.status());
    if (group.members.empty()) {
        groups_.erase(key);
        changed_.erase(key);
    }
}

void PwGroups::set_status(PwExchange& pw, uint32_t status) {
    Group& group = groups_.at(key_of(pw));
    forget_status(group, pw.status());
    ++group.statuses[status];
    pw.set_status(status);
    changed_.insert(key_of(pw));
}

void PwGroups::notify(const Send& send) {
    // A FEC 129 mapping without a group ID is in no group.
    constexpr Key ungrouped{true, 0};
    for (const Key& key : std::exchange(changed_, {})) {
        if (const Group& group = groups_.at(key);
            enabled_ && key != ungrouped && group.statuses.size() == 1) {
            notify(group, send);
        }
    }
}

// The wildcard names a PW type, and peers differ on whether it counts, so each type gets its own.
void PwGroups::notify(const Group& group, const Send& send) {
    std::map<uint16_t, const PwExchange*> by_type;
    size_t owing = 0;
    for (const PwExchange* pw : group.members) {
        if (!pw->signals_status()) {
            return;
        }
        by_type.try_emplace(pw->offer()->type, pw);
        owing += pw->owes_status() ? 1 : 0;
    }
    if (owing <= by_type.size()) {
        return;
    }
    for (const auto& [type, pw] : by_type) {
        const PwFec fec = pw->local_fec();
        PwFec wildcard{fec.generalized, fec.control_word, fec.type, fec.group_id};
        wildcard.parameters = fec.parameters;
        send(status_notification(std::move(wildcard), pw->status()));
    }
    std::ranges::for_each(group.members, &PwExchange::note_group_notified);
}

}  // namespace pwoam::ldp

// SPDX-License-Identifier: BSD-3-Clause
// Finds the session that a received frame belongs to.
#pragma once

#include "session_table.hpp"
#include "slot_map.hpp"

namespace pwoam::engine {

class Directory {
public:
    Directory(TableMemory& memory, const SessionTable& sessions);

    void add(Slot slot);
    void remove(Slot slot);

    // These return 0 for none.
    Slot by_label(uint32_t label) const { return labels_[label]; }
    Slot by_discriminator(uint32_t discriminator) const {
        return discriminators_.find(discriminator);
    }
    // A single-hop session is also bound to its port (RFC 5881 section 3).
    Slot by_addresses(Transport transport, uint8_t port, const wire::IpAddress& local,
                      const wire::IpAddress& peer) const;

    void prefetch_label(uint32_t label) const { labels_.prefetch(label); }

    std::array<std::span<std::byte>, 3> memory_in_use() const {
        return {labels_.front(), discriminators_.memory_in_use(), addresses_.memory_in_use()};
    }

private:
    const SessionTable& sessions_;
    Table<Slot> labels_;
    // Of plain IP sessions only.
    SlotMap discriminators_;
    SlotMap addresses_;
};

}  // namespace pwoam::engine

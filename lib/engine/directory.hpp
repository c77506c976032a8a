// SPDX-License-Identifier: BSD-3-Clause
// Finds the session that a received frame belongs to.
#pragma once

#include "session_table.hpp"
#include "slot_map.hpp"

namespace pwoam::engine {

class Directory {
public:
    struct Attachment {
        Slot slot : 24;
        unsigned owner : 8;
    };

    Directory(TableMemory& memory, const SessionTable& sessions);

    void add(Slot slot);
    void remove(Slot slot);
    void set_circuit(const SetCircuit& command);

    // These return 0 for none.
    Slot by_demux(bool l2tp, uint32_t demux) const {
        return l2tp ? l2tp_sessions_.find(demux) : labels_[demux];
    }
    // The frame has at least an Ethernet header.
    Attachment by_circuit(const Frame& frame) const;
    Slot by_discriminator(uint32_t discriminator) const {
        return discriminators_.find(discriminator);
    }
    // A single-hop session is also bound to its port (RFC 5881 section 3).
    Slot by_addresses(Transport transport, uint8_t port, const wire::IpAddress& local,
                      const wire::IpAddress& peer) const;

    void prefetch_session_id(uint32_t id) const { l2tp_sessions_.prefetch(id); }

    std::array<std::span<std::byte>, 5> memory_in_use() const {
        return {labels_.front(), l2tp_sessions_.memory_in_use(), circuits_.front(),
                discriminators_.memory_in_use(), addresses_.memory_in_use()};
    }

private:
    const SessionTable& sessions_;
    Table<Slot> labels_;
    SlotMap l2tp_sessions_;
    Table<Attachment> circuits_;  // by port and VLAN
    // Of plain IP sessions only.
    SlotMap discriminators_;
    SlotMap addresses_;
};

}  // namespace pwoam::engine

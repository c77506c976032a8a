// SPDX-License-Identifier: BSD-3-Clause
// The path of a received burst: classify, find the session, recognise the channel, deliver.
#pragma once

#include "checks.hpp"
#include "directory.hpp"
#include "forwarder.hpp"
#include "host_path.hpp"

namespace pwoam::engine {

class Receiver {
public:
    struct Parts {
        const Classifier& classifier;
        const Directory& directory;
        SessionTable& sessions;
        BfdRunner& bfd;
        Checks& checks;
        Forwarder& forwarder;
        HostPath& host;
        MepFilter& meps;
        Counters& counters;
    };

    Receiver(const Settings& settings, const Parts& parts)
        : worker_(settings.worker), workers_(settings.workers), parts_(parts) {}

    void receive(std::span<Frame> frames, Time now, Outbox& outbox);
    void set_tap(Tap* tap) { tap_ = tap; }

private:
    // A frame between two stages.
    struct Pending {
        Frame* frame;
        Slot slot;
        const Classified* found;
    };

    // Returns whether the frame has turned out to be a PW's, from the core.
    bool take_unusual(Frame& frame, Classified& found, Time now, Outbox& outbox);
    // Returns whether the frame is a customer's, or was dropped for not being one.
    bool take_from_circuit(Frame& frame, Time now);
    void show_to_tap(std::span<const Pending> pending) const;
    std::span<Pending> take_steady(std::span<Pending> pending, Time now) const;
    void take_rest(std::span<const Pending> pending, Time now, Outbox& outbox);
    Drop from_pw(const Pending& item, Time now, Outbox& outbox);
    Drop outside_pw(Frame& frame, const Classified& found, Time now, Outbox& outbox);
    Drop plain_ip(Frame& frame, wire::Bytes bytes, Time now, Outbox& outbox);
    Drop ip_bfd(Frame& frame, const wire::IpPacket& packet, const wire::UdpDatagram& datagram,
                Time now, Outbox& outbox);
    Slot find_ip_session(Transport transport, uint8_t port, const wire::IpPacket& packet,
                         uint32_t your_discriminator) const;
    // Marks the frame for hand-off unless this worker is its owner.
    bool keep(Frame& frame, unsigned owner) const;
    void count(Drop drop);

    unsigned worker_;
    unsigned workers_;
    Parts parts_;
    Tap* tap_ = nullptr;
    std::array<Classified, max_burst> found_{};
    std::array<Pending, max_burst> from_core_{};
    std::array<Pending, max_burst> from_circuits_{};
    size_t circuit_count_ = 0;
};

}  // namespace pwoam::engine

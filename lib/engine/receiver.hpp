// SPDX-License-Identifier: BSD-3-Clause
// The path of a received burst: classify, find the session, recognise the channel, deliver.
#pragma once

#include "bfd_runner.hpp"
#include "classifier.hpp"
#include "directory.hpp"

namespace pwoam::engine {

class Receiver {
public:
    Receiver(const Settings& settings, const Classifier& classifier, const Directory& directory,
             SessionTable& sessions, BfdRunner& bfd, Counters& counters)
        : worker_(settings.worker),
          workers_(settings.workers),
          classifier_(classifier),
          directory_(directory),
          sessions_(sessions),
          bfd_(bfd),
          counters_(counters) {}

    void receive(std::span<Frame> frames, Time now, Outbox& outbox);

private:
    Drop from_pw(Slot slot, uint8_t marks, wire::Bytes payload, Time now, Outbox& outbox);
    Drop ip_in_channel(Slot slot, const vccv::Content& content, Time now, Outbox& outbox);
    Drop plain_ip(Frame& frame, size_t offset, Time now, Outbox& outbox);
    Slot find_ip_session(Transport transport, uint8_t port, const wire::IpPacket& packet,
                         uint32_t your_discriminator) const;
    // Marks the frame for hand-off unless this worker is its owner.
    bool keep(Frame& frame, unsigned owner) const;

    unsigned worker_;
    unsigned workers_;
    const Classifier& classifier_;
    const Directory& directory_;
    SessionTable& sessions_;
    BfdRunner& bfd_;
    Counters& counters_;
};

}  // namespace pwoam::engine

// SPDX-License-Identifier: BSD-3-Clause
// Two LDP speakers, joined on a hand-driven clock.
#pragma once

#include "pwoam/ldp/speaker.hpp"

namespace pwoam::test {

inline wire::IpAddress ip(std::string_view text) {
    return wire::IpAddress::parse(text).value();
}

struct LdpEnd {
    LdpEnd(std::string_view local, std::string_view peer)
        : settings{ip(local), ip(local), ip(peer)}, speaker(settings, labels) {
        labels.configure({}, {});
    }

    // A PW's handle is the address of its binding.
    void add(const signalling::Offer& offer) { speaker.pws().add(&pws[offer.id], offer); }
    void remove(uint32_t id, Time now) { speaker.pws().remove(&pws[id], now); }
    void set_status(uint32_t id, uint32_t status) { speaker.pws().set_status(&pws[id], status); }

    ldp::Actions poll(Time now) {
        ldp::Actions actions = speaker.poll(now);
        for (const auto& [pw, binding] : actions.bindings) {
            *static_cast<signalling::Binding*>(const_cast<void*>(pw)) = binding;
        }
        sent.insert(sent.end(), actions.stream.begin(), actions.stream.end());
        dials += actions.connect ? 1 : 0;
        return actions;
    }

    // Takes all that was sent, and keeps the messages of one type.
    std::vector<ldp::Message> take_sent(ldp::MessageType type) {
        ldp::PduStream stream(ldp::default_max_pdu);
        stream.append(std::exchange(sent, {}));
        std::vector<ldp::Message> messages;
        while (const auto pdu = stream.next().value()) {
            std::ranges::copy_if(pdu->messages, std::back_inserter(messages),
                                 [&](const ldp::Message& message) { return message.type == type; });
        }
        return messages;
    }

    ldp::State state() const { return speaker.report().state; }

    ldp::Settings settings;
    ldp::LabelAllocator labels;
    ldp::Speaker speaker;
    std::map<uint32_t, signalling::Binding> pws;
    wire::Buffer sent;
    int dials = 0;
};

struct LdpLink {
    // Runs until nothing is due within `span`.
    void run(Duration span = {}) {
        for (const Time end = now + span;;) {
            const Time next_of_b = step(b, a);
            const Time next = std::min(step(a, b), next_of_b);
            if (next > end) {
                now = end;
                return;
            }
            now = std::max(now, next);
        }
    }

    Time step(LdpEnd& from, LdpEnd& to) const {
        const ldp::Actions actions = from.poll(now);
        if (!actions.hello.empty() && passes_hellos) {
            to.speaker.receive_hello(actions.hello, now);
        }
        for (wire::Bytes rest = actions.stream; passes_stream && !rest.empty();) {
            const size_t size = std::min(segment, rest.size());
            to.speaker.receive(rest.first(size), now);
            rest = rest.subspan(size);
        }
        if (actions.close) {
            to.speaker.disconnected("closed", now);
        }
        if (actions.connect) {
            from.speaker.connected(now);
            to.speaker.connected(now);
        }
        const bool quiet = actions.hello.empty() && actions.stream.empty() && !actions.close;
        return quiet ? actions.deadline : now;
    }

    // Gives `a` a message as if from `b`.
    void inject(const ldp::Message& message) {
        ldp::PduWriter writer({b.settings.lsr_id});
        writer.add(message);
        a.speaker.receive(writer.take(), now);
        a.poll(now);
    }

    LdpEnd a{"10.0.0.1", "10.0.0.2"};
    LdpEnd b{"10.0.0.2", "10.0.0.1"};  // the active end
    Time now;
    size_t segment = 1460;
    bool passes_hellos = true;
    bool passes_stream = true;
};

}  // namespace pwoam::test

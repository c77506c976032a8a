// SPDX-License-Identifier: BSD-3-Clause
// A whole LDP session, from the first Hello, with PWs of both FECs that come and go.
#include "pwoam/ldp/speaker.hpp"
#include "target.hpp"

namespace pwoam::fuzz {
namespace {

using namespace ldp;
using test::be16;

constexpr size_t pdu_header_size = 10;
constexpr size_t pw_count = 4;

wire::IpAddress address(uint8_t host) {
    return wire::IpAddress::from(test::address(host, false));
}

// A speaker that runs a script, and checks all that it sends.
class End {
public:
    End(uint8_t local, uint8_t peer, bool by_group)
        : local_(local),
          peer_(peer),
          speaker_({address(local), address(local), address(peer)}, labels_) {
        labels_.configure({1000, 1007}, {});  // few enough to run out
        speaker_.pws().notify_by_group(by_group);
        for (size_t pw = 0; pw < pw_count; ++pw) {
            toggle(pw);
        }
    }

    void take(const Step& step) {
        now_ += step.wait;
        const size_t pw = step.control / 8 % pw_count;
        switch (static_cast<LdpStep>(step.control % 8)) {
            case LdpStep::message:
                return speaker_.receive(in_pdu(step.bytes), now_);
            case LdpStep::stream:
                return speaker_.receive(step.bytes, now_);
            case LdpStep::hello:
                return speaker_.receive_hello(step.bytes, now_);
            case LdpStep::connect:
                return speaker_.connected(now_);
            case LdpStep::disconnect:
                return speaker_.disconnected("closed", now_);
            case LdpStep::toggle:
                return toggle(pw);
            case LdpStep::status:
                return set_status(pw, step.control / 32);
            case LdpStep::clear:
                return speaker_.clear("cleared", now_);
        }
    }

    // What the peer gets.
    std::vector<Step> poll() {
        std::vector<Step> sent;
        for (int turn = 0;; ++turn) {
            require(turn < 100, "no timer stays due");
            const Actions actions = speaker_.poll(now_);
            if (!actions.hello.empty()) {
                sent.push_back({uint8_t(LdpStep::hello), octets(actions.hello)});
            }
            split(actions.stream, sent);
            if (actions.connect) {
                sent.push_back({uint8_t(LdpStep::connect)});
            }
            for (const BindingChange& change : actions.bindings) {
                require(*static_cast<const bool*>(change.pw), "only our PWs have bindings");
                require_printable(change.binding.obstacle);
                require(!change.binding.obstacle.empty() ||
                            (change.binding.remote_demux >= limits::min_label &&
                             change.binding.remote_demux <= limits::max_label),
                        "a PW is bound only to a label that it can use");
            }
            if (actions.deadline > now_) {
                require_printable(speaker_.report().last_error);
                return sent;
            }
        }
    }

    size_t bound() const { return speaker_.pws().bound(); }

private:
    Octets in_pdu(Octets message) const {
        if (message.size() >= 4) {
            wire::store16(&message[2], message.size() - 4);
        }
        return be16(1) + be16(message.size() + 6) + test::address(peer_, false) + be16(0) + message;
    }

    static void split(wire::Bytes stream, std::vector<Step>& sent) {
        while (!stream.empty()) {
            const auto pdu = parse_pdu(stream);
            require(pdu.has_value(), "we send whole PDUs");
            wire::Bytes rest = stream.subspan(pdu_header_size);
            for (const Message& message : pdu->messages) {
                require(!message.fault || !is_fatal(message.fault->code),
                        "we send nothing that would end the session by its form");
                const size_t size = wire::load16(&rest[2]) + 4;
                sent.push_back({uint8_t(LdpStep::message), octets(rest.first(size))});
                rest = rest.subspan(size);
            }
            stream = rest;
        }
    }

    void toggle(size_t pw) {
        present_[pw] = !present_[pw];
        if (!present_[pw]) {
            return speaker_.pws().remove(&present_[pw], now_);
        }
        signalling::Offer offer{.id = static_cast<uint32_t>(pw + 1),
                                .type = static_cast<uint16_t>(pw == 3 ? 1 : 5),
                                .vccv = {{vccv::Cc::ach, vccv::Cc::ttl}, {vccv::Cv::bfd_udp}},
                                .group_id = 9,
                                .prefers_control_word = pw != 1 || local_ == 1,
                                .flow_label = pw == 0,
                                .status_tlv = pw != 1,
                                .description = "pw"};
        if (pw == 2) {
            offer.fec129 = {{1, {9}}, {1, {0, 0, 0, local_}}, {1, {0, 0, 0, peer_}}};
        }
        speaker_.pws().add(&present_[pw], offer);
    }

    void set_status(size_t pw, uint32_t status) {
        if (present_[pw]) {
            speaker_.pws().set_status(&present_[pw], status);
        }
    }

    uint8_t local_;
    uint8_t peer_;
    LabelAllocator labels_;
    Speaker speaker_;
    std::array<bool, pw_count> present_{};  // the PWs' handles point here
    Time now_ = start;
};

void run(const Script& script) {
    End end(script.has(0) ? 2 : 1, script.has(0) ? 1 : 2, script.has(1));
    end.poll();
    for (const Step& step : script.steps) {
        end.take(step);
        end.poll();
    }
    end.take({uint8_t(LdpStep::stream), {}, 24h});
    end.poll();
}

// What a real peer sends, as it binds the PWs, reports faults and removes some.
Script conversation(uint32_t setup) {
    Script script{setup};
    End us(script.has(0) ? 2 : 1, script.has(0) ? 1 : 2, script.has(1));
    End peer(script.has(0) ? 1 : 2, script.has(0) ? 2 : 1, script.has(1));
    const auto give = [&](const Step& step) {
        script.steps.push_back(step);
        us.take(step);
    };
    const auto exchange = [&] {
        for (int round = 0; round < 8; ++round) {
            for (const End* from : {&us, &peer}) {
                for (const Step& step : from == &us ? us.poll() : peer.poll()) {
                    const bool connects = step.control == uint8_t(LdpStep::connect);
                    if (connects || from == &peer) {
                        give(step);
                    }
                    if (connects || from == &us) {
                        peer.take(step);
                    }
                }
            }
        }
    };
    exchange();
    require(us.bound() == pw_count, "the seed gets past the handshake");
    for (const LdpStep action : {LdpStep::status, LdpStep::toggle}) {
        for (size_t pw = 0; pw < pw_count; ++pw) {
            peer.take({static_cast<uint8_t>(32 + pw * 8 + uint8_t(action))});
        }
        exchange();
    }
    return script;
}

std::vector<Script> seeds() {
    std::vector<Script> all{conversation(0), conversation(1), conversation(2), conversation(3)};
    // Messages that only other routers send.
    const PwFec fec{.control_word = true, .type = 5, .group_id = 9, .id = 1};
    const std::vector<Message> others{
        {.type = MessageType::label_request, .pw = fec},
        {.type = MessageType::label_release, .pw = fec, .label = 1007},
        {.type = MessageType::label_abort, .pw = fec, .request_id = 1},
        {.type = MessageType::label_withdraw, .pw = PwFec{.type = 5, .group_id = 9}},
        {.type = MessageType::label_withdraw, .fec_bytes = {1}},
        {.type = MessageType::label_mapping, .fec_bytes = {2, 0, 1, 8, 10}, .label = 3},
        {.type = MessageType::address, .addresses = {address(2)}},
        {.type = MessageType::notification, .status = Status{Code::shutdown, true}}};
    for (const Message& message : others) {
        PduWriter writer({address(2)});
        writer.add(message);
        Script script = all.front();
        script.steps.resize(std::min<size_t>(script.steps.size(), 10));
        const Octets pdu = octets(writer.take());
        script.steps.push_back(
            {uint8_t(LdpStep::message), pdu.slice(pdu_header_size, pdu.size() - pdu_header_size)});
        script.steps.push_back({uint8_t(LdpStep::stream), pdu});
        all.push_back(script);
    }
    return all;
}

}  // namespace

const Target ldp_target{"ldp", run, seeds};

}  // namespace pwoam::fuzz

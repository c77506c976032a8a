// SPDX-License-Identifier: BSD-3-Clause
// A whole L2TPv3 control connection and its sessions, with and without a secret.
#include "../unit/l2tp/ends.hpp"
#include "target.hpp"

namespace pwoam::fuzz {
namespace {

using namespace l2tp;

constexpr uint32_t pw_count = 2;
constexpr std::string_view secret = "secret";

enum SetupBit : uint8_t { has_secret, sha1, narrow_window, loses_ties };

Settings settings_of(const Script& script) {
    Settings settings = test::settings();
    if (script.has(has_secret)) {
        settings.secret = secret;
    }
    settings.pw_types = {5, 1, 9};
    settings.digest = script.has(sha1) ? DigestType::sha1 : DigestType::md5;
    settings.window = script.has(narrow_window) ? 2 : 256;
    settings.retries = 2;
    return settings;
}

signalling::Offer offer(uint32_t id) {
    signalling::Offer result = test::offer(id);
    if (id == 2) {
        result.type = 9;
        result.sequencing = true;
        result.sublayer = signalling::Sublayer::atm;
        result.max_cells = 4;
        result.sbfd_discriminator = 7;
        result.draft_capability = {cisco_vendor, 200};
    }
    return result;
}

// Does a peer's bookkeeping, so that a mutated message still has its place in the connection.
class Mender {
public:
    explicit Mender(const Settings& settings) : digest_(settings.digest) {
        if (settings.secret) {
            static const Keys keys(secret);
            keys_ = &keys;
        }
    }

    void note_ours(const Message& message) {
        next_.ns = message.header.nr;
        if (!message.is_acknowledgement()) {
            next_.nr = message.header.ns + 1;
        }
        next_.connection = message.u32(AvpType::connection_id).value_or(next_.connection);
        last_session_ = message.u32(AvpType::local_session).value_or(last_session_);
        if (const Avp* nonce = message.find(AvpType::nonce)) {
            our_nonce_ = nonce->value;
        }
    }

    Octets mend(Octets bytes, L2tpStep step) {
        if (step == L2tpStep::raw || bytes.size() < header_size) {
            return bytes;
        }
        wire::store16(&bytes[2], bytes.size());
        auto message = parse(bytes);
        if (!message) {
            return bytes;
        }
        const bool opens = message->type() == MessageType::sccrq;
        if (step != L2tpStep::signed_only && !opens) {
            message->header = next_;
        }
        for (Avp& avp : message->avps) {
            if (avp.type == AvpType::remote_session && step == L2tpStep::mended_call) {
                avp.value = test::be32(last_session_);
            } else if (avp.type == AvpType::nonce) {
                their_nonce_ = avp.value;
            }
        }
        if (keys_ == nullptr || message->avps.empty()) {
            return octets(encode(*message));
        }
        std::erase_if(message->avps,
                      [](const Avp& avp) { return avp.type == AvpType::message_digest; });
        return octets(
            keys_->sign(*message, digest_, opens ? Nonces{} : Nonces{their_nonce_, our_nonce_}));
    }

private:
    const Keys* keys_ = nullptr;
    DigestType digest_;
    Header next_;
    uint32_t last_session_ = 0;
    wire::Buffer our_nonce_;
    wire::Buffer their_nonce_;
};

class End {
public:
    End(const Script& script, bool is_peer)
        : settings_(settings_of(script)),
          end_(script.has(loses_ties) == is_peer ? 1 : 2, settings_),
          mender_(settings_) {
        for (uint32_t pw = 0; pw < pw_count; ++pw) {
            toggle(pw);
        }
    }

    void take(const Step& step) {
        now_ += step.wait;
        const uint32_t pw = step.control / 8 % pw_count;
        const auto action = static_cast<L2tpStep>(step.control % 8);
        if (action <= L2tpStep::raw) {
            end_.peer.receive(mender_.mend(step.bytes, action), wire::l2tp::udp_port + pw, now_);
        } else if (action == L2tpStep::toggle) {
            toggle(pw);
        } else if (action == L2tpStep::status && present_[pw]) {
            end_.peer.sessions().set_status(pw + 1, step.control / 16);
        } else if (action == L2tpStep::clear) {
            pw == 0 ? end_.peer.clear(now_) : end_.peer.shut_down(now_);
        } else if (action == L2tpStep::rekey) {
            settings_.window = step.control;
            end_.peer.configure(settings_, now_);
        }
    }

    std::vector<Datagram> transmit() {
        std::vector<Datagram> sent;
        for (int turn = 0; turn == 0 || end_.peer.deadline() <= now_; ++turn) {
            require(turn < 100, "no timer stays due");
            for (Datagram& datagram : end_.transmit(now_)) {
                const auto message = parse(datagram.bytes);
                require(message.has_value(), "we send only what we could read");
                mender_.note_ours(*message);
                sent.push_back(std::move(datagram));
            }
        }
        for (const auto& [id, binding] : std::exchange(end_.bindings, {})) {
            require_printable(binding.obstacle);
            require(!binding.obstacle.empty() ||
                        (binding.local_demux != 0 && binding.remote_demux != 0 &&
                         binding.remote_cookie.size % 4 == 0 && binding.remote_cookie.size <= 8),
                    "a PW is bound only to a session that it can use");
        }
        const PeerStatus status = end_.peer.status();
        require_printable(status.remote_host + status.last_error);
        return sent;
    }

    size_t bound() const { return end_.peer.sessions().bound(); }

private:
    void toggle(uint32_t pw) {
        present_[pw] = !present_[pw];
        present_[pw] ? end_.peer.sessions().add(offer(pw + 1))
                     : end_.peer.sessions().remove(pw + 1);
    }

    Settings settings_;
    test::End end_;
    Mender mender_;
    std::array<bool, pw_count> present_{};
    Time now_ = start;
};

void run(const Script& script) {
    End end(script, false);
    end.transmit();
    for (const Step& step : script.steps) {
        end.take(step);
        end.transmit();
    }
    end.take({uint8_t(L2tpStep::raw), {}, 1h});
    end.transmit();
}

// What a real peer sends, as it binds the PWs, reports a fault, removes one and hangs up.
Script conversation(uint32_t setup) {
    Script script{setup};
    End us(script, false);
    End peer(script, true);
    std::vector<Datagram> ours = us.transmit();
    const auto exchange = [&] {
        for (int round = 0; round < 12; ++round) {
            const std::vector<Datagram> theirs = peer.transmit();
            for (const Datagram& datagram : std::exchange(ours, {})) {
                peer.take({uint8_t(L2tpStep::raw), octets(datagram.bytes)});
            }
            for (const Datagram& datagram : theirs) {
                const L2tpStep step =
                    script.has(narrow_window) ? L2tpStep::signed_only : L2tpStep::mended;
                us.take(script.steps.emplace_back(Step{uint8_t(step), octets(datagram.bytes)}));
                std::ranges::move(us.transmit(), std::back_inserter(ours));
            }
        }
    };
    exchange();
    require(us.bound() == pw_count, "the seed gets past the handshake");
    for (const L2tpStep action : {L2tpStep::status, L2tpStep::toggle, L2tpStep::clear}) {
        peer.take({static_cast<uint8_t>(16 + uint8_t(action))});
        exchange();
    }
    return script;
}

std::vector<Script> seeds() {
    std::vector<Script> all(16);
    for (uint32_t setup = 0; setup < all.size(); ++setup) {
        all[setup] = conversation(setup);
    }
    // We never hide an AVP.
    Message hiding(MessageType::sli);
    hiding.add32(AvpType::random_vector, 1).add(AvpType::circuit_status, Octets(20));
    hiding.avps.back().hidden = true;
    Script script = all[1U << has_secret];
    script.steps.insert(script.steps.end() - 2,
                        {uint8_t(L2tpStep::mended), octets(encode(hiding))});
    all.push_back(script);
    return all;
}

}  // namespace

const Target l2tp_target{"l2tp", run, seeds};

}  // namespace pwoam::fuzz

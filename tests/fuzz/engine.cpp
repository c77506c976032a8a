// SPDX-License-Identifier: BSD-3-Clause
// Frames into a live engine: any frame for the classifier, and signed packets for BFD.
#include "../unit/lib/kinds.hpp"
#include "pwoam/ac/cfm.hpp"
#include "target.hpp"

namespace pwoam::fuzz {
namespace {

using namespace test;
using engine::Verdict;

constexpr engine::Settings small{.slots = 8, .profiles = 4};
constexpr uint8_t customer_port = 1;
constexpr uint16_t customer_vlan = 10;
constexpr uint32_t tunnel_label = 3000;

// Runs one engine, and checks its accounts after every burst.
class Host {
public:
    explicit Host(const engine::Settings& settings) : engine_(settings, now_) {}

    void apply(const engine::Command& command) { engine_.apply(command, now_); }

    void queue(const Octets& bytes, uint8_t port) {
        Octets& buffer = held_.emplace_back(engine::Frame::headroom + bytes.size());
        std::ranges::copy(bytes, buffer.data() + engine::Frame::headroom);
        burst_.push_back({.data = buffer.data() + engine::Frame::headroom,
                          .length = static_cast<uint16_t>(bytes.size()),
                          .port = port});
        // The outbox has room for two answers to each.
        if (burst_.size() == engine::max_burst / 2) {
            receive();
        }
    }

    void from_kernel(const Octets& bytes) {
        engine::Frame frame{.data = buffers().data()};
        const uint64_t before = ended();
        engine_.from_host(0, bytes, frame, now_);
        require(ended() - before + (frame.verdict == Verdict::forward ? 1 : 0) == 1,
                "a frame from the kernel is sent, or in one drop counter");
    }

    void wait(Duration length) {
        receive();
        now_ += length;
        while (engine_.run_timers(now_, now_, fresh_outbox()) != 0) {
        }
        require(engine_.next_deadline(now_ + 1s) > now_, "no timer stays due");
        std::array<engine::Report, small.slots> reports;
        engine_.take_reports(reports);
    }

private:
    static std::vector<uint8_t>& buffers() {
        static std::vector<uint8_t> all(engine::max_burst * engine::Outbox::min_buffer_size);
        return all;
    }

    static engine::Outbox& fresh_outbox() {
        static engine::Outbox outbox{.supplied = engine::max_burst, .used = engine::max_burst};
        for (; outbox.used > 0; --outbox.used) {
            const size_t i = outbox.used - 1;
            outbox.frames[i].data = &buffers()[i * engine::Outbox::min_buffer_size];
        }
        return outbox;
    }

    // The frames that were consumed or dropped.
    uint64_t ended() {
        const engine::Counters& counters = engine_.counters();
        uint64_t total = counters.bfd_rx + counters.reflected;
        for (const uint64_t count : counters.drops) {
            total += count;
        }
        return total;
    }

    void receive() {
        if (burst_.empty()) {
            return;
        }
        uint64_t expected = ended();
        engine_.receive(burst_, now_, fresh_outbox());
        for (size_t i = 0; i < burst_.size(); ++i) {
            const engine::Frame& frame = burst_[i];
            expected += frame.verdict == Verdict::release ? 1 : 0;
            require(frame.data >= held_[i].data() &&
                        frame.data + frame.length <= held_[i].data() + held_[i].size(),
                    "a frame stays inside its buffer");
        }
        require(ended() == expected, "a frame is consumed, passed on, or in one drop counter");
        burst_.clear();
        held_.clear();
    }

    Time now_ = start;
    engine::Engine engine_;
    std::vector<Octets> held_;
    std::vector<engine::Frame> burst_;
};

// The low 16 bits of the setup choose the kind of PW.
enum SetupBit : uint8_t {
    sequencing = 16,
    tagged,
    on_vlan,
    relays,
    draft_avps,
    long_path,
    multihop,
    two_workers,
    shared_port,
    setup_end,
};
enum ControlBit : uint8_t { from_customer = 1, from_kernel = 2, unmended = 4 };

const std::vector<Kind>& kinds() {
    static const std::vector<Kind> all =
        legal_kinds({Cv::bfd_raw, Cv::bfd_udp, Cv::bfd_raw_status, Cv::sbfd_raw, Cv::sbfd_udp});
    return all;
}

const Kind& kind_of(const Script& script) {
    return kinds()[(script.setup & 0xffff) % kinds().size()];
}

// A PW with a circuit and a MEP, its S-BFD initiator, a session of IP BFD, and the host path.
std::vector<engine::Command> configuration(const Script& script, Side side) {
    const Kind& kind = kind_of(script);
    engine::Profile profile = kind.profile(side);
    profile.channel.sequencing = script.has(sequencing) && kind.control_word;
    profile.channel.tagged = script.has(tagged);
    profile.channel.relays_payload = script.has(relays);
    profile.channel.length_field = static_cast<vccv::LengthField>((script.setup >> setup_end) % 3);
    profile.channel.status_messages = !kind.l2tp();
    profile.channel.mtu = 200;
    if (script.has(draft_avps) && kind.l2tp() && !kind.seamless()) {
        profile.channel.draft_avps = {9, 1, 2};
    }
    if (script.has(long_path)) {
        profile.path.vlans = {100, 200};
        profile.path.tunnel_label_count = kind.psn == Psn::mpls ? 1 : 0;
        profile.path.tunnel_labels = {tunnel_label};
    }
    const engine::Circuit circuit{customer_port, script.has(on_vlan) ? customer_vlan : uint16_t{0}};
    engine::AddSession pw = session(side, 1);
    pw.pw = pw_settings(side);
    pw.pw.circuit = circuit;
    engine::AddSession in_ip = session(side, 3);
    in_ip.profile = 1;
    const auto transport =
        script.has(multihop) ? engine::Transport::multihop : engine::Transport::single_hop;

    std::vector<engine::Command> commands{
        engine::SetPort{0, {.mac = profile.path.source_mac, .mtu = 400}},
        engine::SetPort{customer_port,
                        {.point_to_point = true,
                         .unfinished_checksums = true,
                         .faces_core = script.has(shared_port),
                         .has_circuits = true}},
        engine::SetTunnelLabel{tunnel_label, true},
        engine::SetHostVlan{0, 0, true},
        engine::SetHostVlan{0, 100, true},
        engine::SetMep{circuit, 4, 10},
        engine::SetPingRates{1, 1},
        engine::SetProfile{0, profile},
        engine::SetProfile{1, ip_profile(side, transport, kind.v6)},
        pw,
        in_ip,
        engine::SetCircuit{circuit, 0, 1, true}};
    if (kind.seamless()) {
        commands.emplace_back(engine::AddInitiator{
            {2, 1}, 1, pw.discriminator + 1, side == Side::a ? 8U : 7U, pw.timers});
    }
    return commands;
}

void run_classifier(const Script& script) {
    engine::Settings settings = small;
    settings.workers = script.has(two_workers) ? 2 : 1;
    Host host(settings);
    for (const engine::Command& command : configuration(script, Side::b)) {
        host.apply(command);
    }
    for (Step step : script.steps) {
        if (step.wait != 0s) {
            host.wait(step.wait);
        }
        if ((step.control & unmended) == 0) {
            mend_ip(step.bytes);
        }
        if ((step.control & from_kernel) != 0) {
            host.from_kernel(step.bytes);
        } else {
            host.queue(step.bytes, step.control & from_customer);
        }
    }
    host.wait(1s);
}

// What A sends while the sessions come up, and then one frame of every other sort.
Script conversation(uint32_t setup) {
    Script script{setup};
    const bool v6 = kind_of(script).v6;
    Lab lab(start, small);
    for (const Side side : {Side::a, Side::b}) {
        for (const engine::Command& command : configuration(script, side)) {
            (side == Side::a ? lab.a : lab.b).apply(command);
        }
    }
    lab.run_for(1100ms);
    for (const TimedFrame& frame : lab.a.sent) {
        if (script.steps.size() < 8) {
            script.steps.push_back({0, frame.octets, 1ms});
        }
    }
    const uint16_t vlan = script.has(on_vlan) ? customer_vlan : 0;
    const Octets macs = hex("020000000002 020000000001");
    const Octets lsp_ping =
        Datagram{address(1, v6), address(2, v6), 3503, 3503}.carrying(Octets(32, 1));
    const Octets routed = macs + be16(v6 ? 0x86dd : 0x0800);
    const Octets customer = macs + (vlan == 0 ? Octets() : be16(0x8100) + be16(vlan)) +
                            be16(v6 ? 0x86dd : 0x0800) + lsp_ping;
    lab.a.inject(customer, customer_port);
    const std::array<Step, 8> others{
        Step{0, lab.a.last_octets},
        {from_customer, customer},
        {0, lab.a.wrap(wire::ip_channel_type(v6), icmp_echo(v6))},
        {0, lab.a.wrap(wire::ip_channel_type(v6), lsp_ping)},
        {0, lab.a.wrap(wire::ChannelType::pw_status, hex("001e0800 096a0004 00000001"))},
        {from_customer, octets(ac::cfm::build({{{2}}, vlan}, {.level = 3, .period = 4, .mep = 2}))},
        {0, routed + lsp_ping},
        {static_cast<uint8_t>(setup & from_kernel), routed + ip_packet(1, 2, v6, 6, Octets(20))}};
    script.steps.insert(script.steps.end(), others.begin(), others.end());
    return script;
}

std::vector<Script> classifier_seeds() {
    std::vector<Script> seeds;
    // Every third kind takes in all tunnels, channels and checks, with a spread of the other bits.
    for (uint32_t kind = 0; kind < kinds().size(); kind += 3) {
        seeds.push_back(
            conversation((kind * 2654435761U & 0xffff0000 & ~(1U << two_workers)) | kind));
    }
    return seeds;
}

// The low byte of the setup: no authentication, or the type that is sent.
bfd::KeyChain keys_of(const Script& script) {
    bfd::KeyChain chain;
    for (const bfd::AuthType type : bfd::all_auth_types) {
        chain.keys[chain.count] = key(chain.count, type, "secret");
        ++chain.count;
    }
    chain.sending = (script.setup & 0xff) % (chain.count + 1);
    return chain.sending == chain.count ? bfd::KeyChain{} : chain;
}

enum class BfdStep : uint8_t { sign, raw, timers, diagnostic, retire, count };

void run_bfd(const Script& script) {
    const bfd::KeyChain keys = keys_of(script);
    engine::Profile profile = pw_profile(Side::b);
    profile.authenticated = keys.count != 0;
    Host host(small);
    host.apply(engine::SetPort{0, {.mac = profile.path.source_mac}});
    host.apply(engine::SetProfile{0, profile});
    host.apply(engine::SetKeys{0, keys});
    host.apply(session(Side::b, 1));

    static const Octets headers =
        hex("020000000002 020000000001 8847") + bottom_label(201) + hex("10000007");
    bfd::Authenticator signer(script.setup | 0xfffffff0);  // soon wraps
    bool retired = false;
    for (Step step : script.steps) {
        host.wait(step.wait);
        const auto action = static_cast<BfdStep>(step.control % uint8_t(BfdStep::count));
        if (action == BfdStep::sign && keys.count != 0) {
            step.bytes.resize(bfd::max_packet_size);
            step.bytes.resize(
                signer.sign(keys, std::span(step.bytes).first<bfd::max_packet_size>()));
        } else if (action == BfdStep::timers && !retired) {
            host.apply(engine::UpdateSession{1, 0, every(10ms * step.control)});
        } else if (action == BfdStep::diagnostic && !retired) {
            host.apply(engine::SetDiagnostic{1, static_cast<bfd::Diagnostic>(step.control % 9)});
        } else if (action == BfdStep::retire && !std::exchange(retired, true)) {
            host.apply(engine::RetireSession{1});
        }
        host.queue(headers + step.bytes, 0);
    }
    host.wait(1h);
}

std::vector<Script> bfd_seeds() {
    Lab lab(start, small);
    require(lab.bring_up(), "two engines come up");
    lab.run_for(120ms);
    std::vector<Script> seeds;
    for (uint32_t setup = 0; setup <= bfd::all_auth_types.size(); ++setup) {
        Script& script = seeds.emplace_back(Script{setup});
        for (const TimedFrame& frame : lab.a.sent) {
            script.steps.push_back({0, frame.octets.slice(22, bfd::packet_size), 1ms});
        }
        if (const bfd::KeyChain keys = keys_of(script); keys.count != 0) {
            Octets packet = script.steps.back().bytes;
            packet.resize(bfd::max_packet_size);
            packet.resize(
                bfd::Authenticator(1).sign(keys, std::span(packet).first<bfd::max_packet_size>()));
            script.steps.push_back({uint8_t(BfdStep::raw), packet, 1s});
        }
    }
    return seeds;
}

}  // namespace

const Target classifier_target{"classifier", run_classifier, classifier_seeds};
const Target bfd_target{"bfd", run_bfd, bfd_seeds};

}  // namespace pwoam::fuzz

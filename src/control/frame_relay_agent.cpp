// SPDX-License-Identifier: BSD-3-Clause
// Frame Relay circuits: the LMI of each link, and the frames of Frame Relay PWs.
#include "control/lines.hpp"
#include "control/oam_agent.hpp"
#include "control/pw_payload.hpp"
#include "datapath/clock.hpp"
#include "pwoam/ac/lmi_link.hpp"

namespace pwoam::control {
namespace {

namespace fr = ac::fr;
namespace lmi = ac::lmi;

uint16_t dlci_of(const Pw& pw) {
    return static_cast<uint16_t>(pw.group().ac->dlci + pw.member());
}

bool is_martini(const Pw& pw) {
    return pw.group().type == config::PwType::frame_relay_martini;
}

bool carries_frames(const Pw& pw) {
    return pw.group().type == config::PwType::frame_relay || is_martini(pw);
}

// L2TPv3 carries the address (RFC 4591 section 4.1); MPLS only its bits (RFC 4619 section 7).
bool carries_address(const Pw& pw) {
    return vccv::is_l2tp(pw.peer().psn);
}

struct Link {
    Link(asio::io_context& io, const config::Link& first_settings, engine::Counters& counters)
        : settings(first_settings),
          lmi(settings.lmi, datapath::now(),
              [this, &counters](wire::Bytes frame) { ++counters[send(frame)]; }),
          timer(io) {}

    Drop send(wire::Bytes frame) const { return line->send(frame) ? Drop::none : Drop::line_send; }

    config::Link settings;
    Line* line = nullptr;
    lmi::Link lmi;
    Timer timer;
    std::map<uint16_t, Pw*> circuits;  // by DLCI
};

Details details_of(const Link& link) {
    const ac::LmiSettings& settings = link.settings.lmi;
    Details details{{"lmi_type", std::string(lmi::name(link.lmi.type()))}};
    if (settings.type != ac::LmiType::none) {
        const lmi::Statistics& counts = link.lmi.statistics();
        details.insert(details.end(), {{"lmi_role", std::string(lmi::name(settings.role))},
                                       {"lmi_state", std::string(lmi::name(link.lmi.state()))},
                                       {"enquiries_rx", counts.enquiries_rx},
                                       {"enquiries_tx", counts.enquiries_tx},
                                       {"status_rx", counts.status_rx},
                                       {"status_tx", counts.status_tx},
                                       {"timeouts", counts.timeouts},
                                       {"sequence_errors", counts.sequence_errors}});
    }
    return details;
}

class FrameRelayAgent final : public OamAgent {
public:
    FrameRelayAgent(asio::io_context& io, datapath::Datapath& datapath)
        : io_(io), datapath_(datapath), lines_(io, ac::Kind::frame_relay) {}

    bool serves(const config::PwGroup& group) const override {
        return group.ac && group.ac->kind == ac::Kind::frame_relay;
    }

    tl::expected<void, std::string> prepare(const config::Config& next) override {
        return lines_.prepare(next);
    }
    void abandon() override { lines_.abandon(); }

    void apply(const config::Config& next, const Ports& /*ports*/,
               std::span<Pw* const> pws) override {
        lines_.apply(next);
        Links old = std::exchange(links_, Links(next.links.size()));
        for (size_t index = 0; index < links_.size(); ++index) {
            if (next.links[index].kind == ac::Kind::frame_relay) {
                links_[index] = carry_over(old, next.links[index]);
            }
        }
        std::vector<lmi::Link::Dlcis> dlcis(links_.size());
        for (Pw* pw : pws) {
            link_of(*pw).circuits[dlci_of(*pw)] = pw;
            dlcis[pw->group().ac->link].set(dlci_of(*pw));
        }
        for (size_t index = 0; index < links_.size(); ++index) {
            if (links_[index]) {
                links_[index]->lmi.set_pvcs(dlcis[index]);
                links_[index]->lmi.take_changes();  // our caller reads all findings next
                schedule(*links_[index]);
            }
        }
    }

    defect::Findings findings(const Pw& pw) const override {
        const Link& link = link_of(pw);
        defect::Findings found = link.lmi.findings(dlci_of(pw));
        found.add(defect::Finding::ac_carrier, !link.line->has_carrier());
        return found;
    }

    void act(const Pw& pw, const defect::Actions& actions) override {
        link_of(pw).lmi.set_active(dlci_of(pw), !actions.dlci_inactive);
    }

    bool take(Pw& pw, const datapath::Message& message) override {
        if (message.type != wire::ChannelType::data || !carries_frames(pw)) {
            return false;
        }
        ++counters_[to_circuit(pw, payload_of(message))];
        return true;
    }

    void describe(const Pw& pw, DefectsView& view) const override {
        view.protocols.emplace_back("lmi", details_of(link_of(pw)));
    }

    std::vector<LinkView> links() const override {
        std::vector<LinkView> views;
        for (const auto& link : links_) {
            if (link) {
                views.push_back({.settings = link->settings,
                                 .carrier = link->line->has_carrier(),
                                 .circuits = link->circuits.size(),
                                 .details = details_of(*link)});
            }
        }
        return views;
    }

    void add_drops(engine::Counters& counters) const override {
        lines_.add_drops(counters);
        for (size_t reason = static_cast<size_t>(Drop::none) + 1; reason < drop_count; ++reason) {
            counters.drops[reason] += counters_.drops[reason];
        }
    }

private:
    using Links = std::vector<std::unique_ptr<Link>>;  // as in the configuration; null for ATM

    Link& link_of(const Pw& pw) const { return *links_[pw.group().ac->link]; }

    // The LMI's state goes with the local endpoint, as the line does.
    std::unique_ptr<Link> carry_over(Links& old, const config::Link& settings) {
        const auto kept = std::ranges::find_if(
            old, [&](const auto& link) { return link && link->settings.local == settings.local; });
        auto link =
            kept != old.end() ? std::move(*kept) : std::make_unique<Link>(io_, settings, counters_);
        link->settings = settings;
        link->lmi.configure(settings.lmi, datapath::now());
        link->circuits.clear();
        link->line = &lines_.at(settings);
        link->line->on_unit = [this, &from = *link](wire::Bytes frame) {
            ++counters_[from_line(from, frame)];
        };
        link->line->on_carrier = [this, &of = *link] { report(of, lmi::Link::Dlcis().set()); };
        return link;
    }

    // A frame never brings the deadline nearer, so only the timer and a reload set the timer.
    void schedule(Link& link) {
        const Time deadline = link.lmi.deadline();
        if (deadline == Time::max()) {
            link.timer.cancel();
            return;
        }
        link.timer.after(deadline - datapath::now(), [this, &link] {
            link.line->drain();
            link.lmi.advance(datapath::now());
            report(link, link.lmi.take_changes());
            schedule(link);
        });
    }

    void report(const Link& link, const lmi::Link::Dlcis& changed) const {
        if (changed.none()) {
            return;
        }
        for (const auto& [dlci, pw] : link.circuits) {
            if (changed[dlci]) {
                on_change(*pw);
            }
        }
    }

    Drop from_line(Link& link, wire::Bytes frame) {
        const auto address = fr::Address::parse(frame);
        if (!address) {
            return Drop::fr_address;
        }
        if (lmi::is_lmi(address->dlci)) {
            const Drop drop = link.lmi.receive(frame, datapath::now());
            report(link, link.lmi.take_changes());
            return drop;
        }
        const auto circuit = link.circuits.find(address->dlci);
        return circuit == link.circuits.end() ? Drop::fr_unknown_dlci
                                              : to_pw(*circuit->second, *address, frame);
    }

    static Drop check_size(const Pw& pw, wire::Bytes information) {
        return information.empty()                   ? Drop::truncated
               : information.size() > pw.group().mtu ? Drop::ac_mtu
                                                     : Drop::none;
    }

    Drop to_pw(const Pw& pw, const fr::Address& address, wire::Bytes frame) {
        if (!carries_frames(pw)) {
            return Drop::unlike_circuits;
        }
        if (!pw.is_installed() || !pw.group().forwards()) {
            return Drop::pw_down;
        }
        const wire::Bytes information = frame.subspan(fr::address_size);
        if (const Drop drop = check_size(pw, information); drop != Drop::none) {
            return drop;
        }
        send_payload(datapath_, pw,
                     carries_address(pw) ? Payload{.bytes = frame}
                                         : Payload{address.pw_flags(is_martini(pw)), information});
        return Drop::none;
    }

    Drop to_circuit(const Pw& pw, Payload payload) {
        auto address = carries_address(pw)
                           ? fr::Address::parse(payload.bytes)
                           : fr::Address::from_pw_flags(payload.flags, is_martini(pw));
        if (!address) {
            return Drop::fr_address;
        }
        const wire::Bytes information =
            payload.bytes.subspan(carries_address(pw) ? fr::address_size : 0);
        if (const Drop drop = check_size(pw, information); drop != Drop::none) {
            return drop;
        }
        address->dlci = dlci_of(pw);
        frame_.resize(fr::address_size + information.size());
        wire::store16(frame_.data(), address->encode());
        std::ranges::copy(information, &frame_[fr::address_size]);
        return link_of(pw).send(frame_);
    }

    asio::io_context& io_;
    datapath::Datapath& datapath_;
    engine::Counters counters_;  // Drop::none counts what was not dropped
    Lines lines_;
    Links links_;
    wire::Buffer frame_;  // reused
};

}  // namespace

std::unique_ptr<OamAgent> make_frame_relay_agent(asio::io_context& io,
                                                 datapath::Datapath& datapath) {
    return std::make_unique<FrameRelayAgent>(io, datapath);
}

}  // namespace pwoam::control

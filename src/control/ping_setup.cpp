// SPDX-License-Identifier: BSD-3-Clause
#include "control/ping_setup.hpp"

#include <fmt/format.h>

#include "control/pws.hpp"

namespace pwoam::control {
namespace {

using namespace std::chrono_literals;
using ping::Plan;
using ping::Type;
using vccv::Cv;

using Verdict = tl::expected<void, std::string>;

tl::unexpected<std::string> refuse(std::string cause) {
    return tl::unexpected(std::move(cause));
}

ping::Fec fec_in_form(const ping::Identity& pw, config::FecForm form) {
    if (form == config::FecForm::fec129) {
        return pw.fec129();
    }
    if (form == config::FecForm::static_pw) {
        return pw.static_fec();
    }
    ping::Fec128 fec = pw.fec128();
    if (form == config::FecForm::fec128_old) {
        fec.sender.reset();
    }
    return fec;
}

tl::expected<Type, std::string> choose_type(const Pw& pw, std::optional<Type> wanted) {
    struct Choice {
        Type type;
        vccv::CvSet needs;
        std::string_view name;
    };
    static constexpr std::array choices{
        Choice{Type::lsp, {Cv::lsp_ping}, "lsp-ping"},
        Choice{Type::icmp, {Cv::icmp_ping}, "icmp-ping"},
        Choice{Type::sbfd, vccv::sbfd_types, "sbfd-raw or sbfd-udp"}};
    const vccv::CvSet in_use = pw.profile().channel.cv;
    const auto choice = std::ranges::find_if(choices, [&](const Choice& each) {
        return wanted ? each.type == wanted : in_use.has_any(each.needs);
    });
    if (choice == choices.end() || !in_use.has_any(choice->needs)) {
        return refuse(fmt::format(
            "{} in use on this pseudowire; {}",
            wanted ? fmt::format("{} is not", choice->name) : "no kind of ping is",
            in_use.empty() ? "it has no VCCV"
                           : fmt::format("its checks are {}", fmt::join(names(in_use), ", "))));
    }
    if (choice->type == Type::sbfd && pw.sbfd_target() == 0) {
        return refuse("the pseudowire has no S-BFD target to probe: set sbfd.target");
    }
    return choice->type;
}

Verdict check_combination(const PingRequest& request, Type type) {
    const bool searches = request.sweep || request.flows;
    if (request.reply_mode && type != Type::lsp) {
        return refuse("only an LSP ping has a reply mode");
    }
    if (type == Type::sbfd && (request.size || request.sweep)) {
        return refuse("an S-BFD probe has a fixed size: use icmp or lsp");
    }
    if (request.sweep && (request.size || request.flows)) {
        return refuse(fmt::format("sweep cannot go with {}", request.size ? "size" : "flows"));
    }
    if (searches && request.reply_mode == ping::lsp::ReplyMode::none) {
        return refuse("sweep and flows need replies, and reply mode 1 asks for none");
    }
    if (searches && request.count > PingRequest::max_tries) {
        return refuse(fmt::format("with sweep or flows, count is the number of tries: at most {}",
                                  PingRequest::max_tries));
    }
    return {};
}

Plan plan_for(const PingRequest& request, const config::Node& node) {
    Plan plan{.count = request.count.value_or(5),
              .interval = request.interval.value_or(200ms),
              .timeout = request.timeout.value_or(1s),
              .expects_replies = request.reply_mode != ping::lsp::ReplyMode::none,
              .flows = request.flows.value_or(1)};
    if (request.sweep || request.flows) {
        plan.kind = request.sweep ? Plan::Kind::sweep : Plan::Kind::flows;
        plan.count = request.count.value_or(3);
        // A policed probe would look like a broken path, and periodic pings may use half the rate.
        const Duration safe = Duration(2s) / std::min(node.ping_rate_per_pw, node.ping_rate);
        plan.interval = std::max(request.interval.value_or(2ms), safe);
    }
    return plan;
}

Verdict choose_sizes(const PingRequest& request, size_t largest, PingSetup& setup) {
    const size_t unpadded = setup.prober.unpadded_size();
    const size_t smallest = setup.prober.min_padded_size();
    Plan& plan = setup.plan;
    plan.size =
        request.sweep ? request.min_size.value_or(smallest) : request.size.value_or(unpadded);
    plan.max_size = request.sweep ? request.max_size.value_or(largest) : plan.size;
    for (const size_t size : {plan.size, plan.max_size}) {
        if (size > largest) {
            return refuse(fmt::format("size {} is too large: at most {} bytes", size, largest));
        }
        if (size < smallest && (request.sweep || size != unpadded)) {
            return refuse(fmt::format("size {} is too small: at least {} bytes", size, smallest));
        }
    }
    if (plan.size > plan.max_size) {
        return refuse("the sweep's smallest size is above its largest");
    }
    return {};
}

wire::Flow flow_for(const PingRequest& request, const wire::Flow& own) {
    wire::Flow flow = request.flow.value_or(own);
    flow.source_mac = request.source_mac.value_or(own.source_mac);
    flow.destination_mac = request.destination_mac.value_or(own.destination_mac);
    flow.vlan = request.vlan.value_or(own.vlan);
    return flow;
}

Verdict check_steering(const PingRequest& request, const PingSetup& setup) {
    const vccv::Channel& channel = setup.channel;
    const vccv::Path& path = setup.prober.path;
    const wire::Flow& flow = setup.first_flow.flow;
    if (!vccv::can_steer(path, channel)) {
        return refuse(
            "this pseudowire's OAM cannot follow a flow: that needs cc offset, a flow label "
            "(not with cc gal) or psn mpls-udp");
    }
    if (request.flow_label && !channel.flow_label && path.psn != vccv::Psn::mpls_udp) {
        return refuse("this pseudowire has no flow label");
    }
    if (request.flow_label && *request.flow_label + setup.plan.flows - 1 > limits::max_label) {
        return refuse(fmt::format("the flow labels would run past {}", limits::max_label));
    }
    const bool has_ports = flow.protocol == wire::protocol::udp ||
                           flow.protocol == wire::protocol::tcp ||
                           flow.protocol == wire::protocol::sctp;
    if (request.flows && !request.flow_label && !has_ports) {
        return refuse("flows steps the source port, so it needs a flow of tcp, udp or sctp");
    }
    const size_t needed = flow.headers_size() + (channel.control_word ? wire::ach_size : 0);
    if (channel.cc == vccv::Cc::offset && needed > channel.offset_size) {
        return refuse(fmt::format("the flow's headers need {} bytes, and offset_size is {}", needed,
                                  channel.offset_size));
    }
    return {};
}

}  // namespace

vccv::Steering PingSetup::steering(uint32_t flow) const {
    vccv::Steering result = first_flow;
    if (steps_label) {
        result.flow_label += flow;
    } else {
        result.flow.source_port += flow;
        result.flow_label = wire::flow_label_of(result.flow);
    }
    return result;
}

ping::Identity identity_of(const config::Node& node, const config::Peer& peer,
                           const config::PwGroup& group) {
    ping::Identity identity{.router_id = node.router_id,
                            .global_id = node.global_id,
                            .local = peer.local_address,
                            .peer = peer.address,
                            .pw_id = group.id,
                            .pw_type = static_cast<uint16_t>(group.type),
                            .peer_global_id = peer.global_id};
    if (const auto& ids = group.fec129) {
        identity.attachments = {{ids->agi.type, ids->agi.value},
                                {ids->local_aii.type, ids->local_aii.value},
                                {ids->remote_aii.type, ids->remote_aii.value}};
    }
    return identity;
}

ping::Identity identity_of(const config::Node& node, const Pw& pw) {
    return identity_of(node, pw.peer(), pw.group()).stepped(pw.member());
}

ping::Prober prober_for(const config::Node& node, const Pw& pw, Type type) {
    return {.type = type,
            .path = pw.profile().path,
            .fec = fec_in_form(identity_of(node, pw), pw.group().lsp_ping_fec),
            .router_alert = pw.group().lsp_ping_router_alert,
            .target = pw.sbfd_target(),
            .raw = pw.profile().channel.cv.has(Cv::sbfd_raw)};
}

tl::expected<PingSetup, std::string> set_up_ping(const config::Node& node, const Pw& pw,
                                                 const PingRequest& request, size_t max_size) {
    // ICMP has every size; LSP ping needs an unaligned Pad TLV for three sizes of four.
    const bool prefers_icmp = request.sweep && !request.type && !request.reply_mode &&
                              pw.profile().channel.cv.has(Cv::icmp_ping);
    const auto type = choose_type(pw, prefers_icmp ? Type::icmp : request.type);
    if (!type) {
        return refuse(type.error());
    }
    PingSetup setup{.name = std::string(pw.name()),
                    .prober = prober_for(node, pw, *type),
                    .plan = plan_for(request, node),
                    .channel = pw.profile().channel,
                    .steered = request.steers(),
                    .steps_label = request.flow_label.has_value()};
    setup.prober.reply_mode = request.reply_mode.value_or(setup.prober.reply_mode);
    if (request.tc) {
        setup.prober.path.oam_tc = *request.tc;
        setup.prober.path.oam_dscp = *request.tc << 3;
    }
    setup.first_flow =
        vccv::steering_for(setup.prober.path, flow_for(request, setup.channel.oam_flow));
    setup.first_flow.flow_label = request.flow_label.value_or(setup.first_flow.flow_label);

    const size_t largest = std::min(max_size, vccv::max_message_size(setup.channel));
    return check_combination(request, *type)
        .and_then([&] { return choose_sizes(request, largest, setup); })
        .and_then([&] { return setup.steered ? check_steering(request, setup) : Verdict(); })
        .map([&] { return std::move(setup); });
}

uint64_t ntp_now() {
    return ping::lsp::ntp_timestamp(std::chrono::system_clock::now().time_since_epoch());
}

}  // namespace pwoam::control

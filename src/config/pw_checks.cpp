// SPDX-License-Identifier: BSD-3-Clause
#include <fmt/format.h>

#include "config/pw.hpp"
#include "config/values.hpp"
#include "pwoam/text.hpp"

namespace pwoam::config {
namespace {

using namespace std::chrono_literals;
using vccv::Cv;

Parsed<Duration> ping_interval(const Value& value) {
    return duration_within(value, 1ms, 1h);
}

Parsed<Duration> ping_timeout(const Value& value) {
    return duration_within(value, 1ms, 1min);
}

void read_bfd(Table& table, const PwContext& context) {
    read_timers(table, context.pw.bfd);
    table.optional("accept_ttl_1", context.pw.bfd_accept_ttl_1, boolean);
    context.pw.bfd_keychain = read_keychain_name(table, context.draft);
    table.finish();
}

void read_sbfd(Table& table, const PwContext& context) {
    Sbfd& sbfd = context.pw.sbfd;
    table.optional("discriminator", sbfd.reflector.discriminator, nonzero_id);
    table.optional("min_interval", sbfd.reflector.min_interval, bfd_interval);
    table.optional("in_service", sbfd.reflector.in_service, boolean);
    table.optional("target", sbfd.target, nonzero_id);
    table.optional("interval", sbfd.timers.desired_tx, bfd_interval);
    table.optional("multiplier", sbfd.timers.multiplier, Integer<uint8_t>{1});
    table.optional("continuous", sbfd.continuous, boolean);
    table.finish();

    const bool learns_target = context.pw.signalling == Signalling::l2tp;  // RFC 7886
    if (!learns_target && !table.has("discriminator") && !table.has("target") &&
        table.sound("discriminator", "target")) {
        table.error("discriminator", "is required, unless there is a target");
    }
    claim_numbers(table, context.pw, "discriminator", sbfd.reflector.discriminator, UINT32_MAX,
                  &context.draft.reflectors);
    claim_numbers(table, context.pw, "target", sbfd.target, UINT32_MAX, nullptr);
}

// A reply that the policer drops looks like a loss. The other half is for the peer's own pings.
void claim_ping_rate(Table& table, const PwContext& context, Duration interval) {
    Draft& draft = context.draft;
    const Node& node = draft.config.node;
    const double rate = std::chrono::duration<double>(1) / interval;
    const auto refuse = [&](double found, std::string_view scope, std::string_view key,
                            uint32_t limit) {
        table.error("interval", fmt::format("{} makes {:.7g} pings a second {}, more than half of "
                                            "node.{} ({}); policed pings would raise a false alarm",
                                            format_duration(interval), found, scope, key, limit));
    };
    // Allows for rounding in the sum.
    const auto exceeds = [](double found, uint32_t limit) { return 2 * found > limit + 1e-3; };
    if (exceeds(rate, node.ping_rate_per_pw)) {
        refuse(rate, "on a PW", "ping_rate_per_pw", node.ping_rate_per_pw);
        return;
    }
    const bool had_room = !exceeds(draft.pings_per_second, node.ping_rate);
    draft.pings_per_second += rate * context.pw.size();
    if (had_room && exceeds(draft.pings_per_second, node.ping_rate)) {
        refuse(draft.pings_per_second, "in all", "ping_rate", node.ping_rate);
    }
}

void read_ping(Table& table, const PwContext& context) {
    static const Choice ping_type(std::array{PingType::icmp, PingType::lsp});
    PeriodicPing& ping = context.pw.ping.emplace();
    const vccv::CvSet listed = context.pw.vccv.cv;
    const bool is_mpls = context.peer != nullptr && !is_l2tp(context.peer->psn);
    const bool only_icmp = listed.has(Cv::icmp_ping) && !listed.has(Cv::lsp_ping);
    ping.type = is_mpls && !only_icmp ? PingType::lsp : PingType::icmp;
    table.optional("type", ping.type, ping_type);
    table.optional("interval", ping.interval, ping_interval);
    table.optional("timeout", ping.timeout, ping_timeout);
    table.optional("loss_threshold", ping.loss_threshold, Integer<uint8_t>{1});
    table.finish();

    if (table.sound("interval") && context.draft.has_ping_rates) {
        claim_ping_rate(table, context, ping.interval);
    }
}

// Why a check does not run, given that none of its `types` is in use.
std::string why_idle(std::string_view kind, vccv::CvSet types, std::optional<vccv::Cc> channel,
                     const vccv::Carrier& carrier) {
    if (!channel) {
        return fmt::format("has no effect: the PW has no control channel (cc) to carry {}", kind);
    }
    vccv::CvSet usable;
    std::string_view why;
    for (const Cv check : vccv::all_cv) {
        const auto cause = vccv::why_unusable(check, *channel, carrier);
        if (types.has(check) && cause) {
            why = *cause;
        } else if (types.has(check)) {
            usable.add(check);
        }
    }
    return usable.empty() ? fmt::format("{} {}", kind, why)
                          : fmt::format(R"(has no effect: cv holds no {} type; add "{}")", kind,
                                        fmt::join(names(usable), R"(" or ")"));
}

}  // namespace

void read_checks(Table& table, const PwContext& context) {
    table.table("bfd", [&](Table& bfd) { read_bfd(bfd, context); });
    table.table("sbfd", [&](Table& sbfd) { read_sbfd(sbfd, context); });
    table.table("ping", [&](Table& ping) { read_ping(ping, context); });
}

void settle_checks(Table& table, const PwContext& context, const vccv::Selection& selection) {
    const auto needs = [&](std::string_view key, vccv::CvSet types, std::string_view kind) {
        if (table.has(key) && table.sound(key) && !selection.cv.has_any(types)) {
            table.error(key, why_idle(kind, types, selection.cc, context.carrier()));
        }
    };
    needs("bfd", vccv::bfd_types, "BFD");
    if (const auto& ping = context.pw.ping) {
        const bool is_lsp = ping->type == PingType::lsp;
        needs("ping", {is_lsp ? Cv::lsp_ping : Cv::icmp_ping}, is_lsp ? "LSP ping" : "ICMP ping");
    }
}

}  // namespace pwoam::config

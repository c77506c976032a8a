// SPDX-License-Identifier: BSD-3-Clause
// The lists of pseudowires, their sessions and their circuits, and of names to complete.
#include <nlohmann/json.hpp>

#include "api/list_pages.hpp"
#include "api/methods.hpp"
#include "api/results.hpp"
#include "control/node.hpp"
#include "control/pw.hpp"

namespace pwoam::api {
namespace {

using control::Node;
using control::Pw;
using defect::Defect;

class PwRows : public Rows {
public:
    explicit PwRows(const Node& node) : node_(node) {}

    size_t positions() const override { return node_.pw_count(); }

    std::optional<RowFacts> facts(size_t position) override {
        const Pw& pw = node_.pw_at(position);
        // Neighbours are mostly in the same state.
        if (pw.findings() != findings_) {
            findings_ = pw.findings();
            const defect::Assessment assessment(pw.findings());
            cause_ = assessment.decisive();
            defects_ = control::defect_bits(assessment);
        }
        return RowFacts{.name = pw.name(),
                        .peer = pw.peer().name,
                        .state = is_up(cause_) ? bfd::State::up : bfd::State::down,
                        .findings = pw.findings(),
                        .defects = defects_,
                        .since = pw.since(),
                        .id = pw.group().id + pw.member(),
                        .flaps = pw.flaps()};
    }

    Json item(size_t position) const override { return describe(view(position)); }

protected:
    const Node& node() const { return node_; }
    control::PwView view(size_t position) const { return node_.view(node_.pw_at(position)); }
    // Of the PW whose facts were asked for last.
    defect::Finding cause() const { return cause_; }

private:
    const Node& node_;
    std::optional<defect::Findings> findings_;
    defect::Finding cause_{};
    control::DefectBits defects_ = 0;
};

class DefectRows : public PwRows {
public:
    DefectRows(const Node& node, bool all) : PwRows(node), all_(all) {}

    std::optional<RowFacts> facts(size_t position) override {
        const auto row = PwRows::facts(position);
        const bool listed =
            !is_up(cause()) && (all_ || meaning_of(cause()).scope == defect::Scope::pw);
        return listed ? row : std::nullopt;
    }

private:
    bool all_;
};

class CircuitRows : public PwRows {
public:
    using PwRows::PwRows;

    std::optional<RowFacts> facts(size_t position) override {
        auto row = node().pw_at(position).group().ac ? PwRows::facts(position) : std::nullopt;
        if (row) {
            const int own =
                control::bit_of(Defect::ac_forward) | control::bit_of(Defect::ac_reverse);
            row->state = (row->defects & own) != 0 ? bfd::State::down : bfd::State::up;
        }
        return row;
    }

    Json item(size_t position) const override {
        const control::PwView pw = view(position);
        return describe_circuit(pw.name, pw.ac.value(), node().defects(node().pw_at(position)));
    }
};

// The peers' sessions, and then two positions for each PW: its BFD and its S-BFD initiator.
class SessionRows : public PwRows {
public:
    explicit SessionRows(const Node& node) : PwRows(node), peers_(node.peer_sessions()) {}

    size_t positions() const override { return peers_.size() + 2 * PwRows::positions(); }

    std::optional<RowFacts> facts(size_t position) override {
        if (position < peers_.size()) {
            const control::PeerBfdView& each = peers_[position];
            return RowFacts{.name = each.peer,
                            .peer = each.peer,
                            .state = each.bfd.status.state,
                            .flaps = each.bfd.status.down_events};
        }
        const control::Session* session = session_at(position);
        auto row = session != nullptr ? PwRows::facts(pw_index(position)) : std::nullopt;
        if (row) {
            row->state = session->status.state;
            row->flaps = session->status.down_events;
        }
        return row;
    }

    Json item(size_t position) const override {
        if (position < peers_.size()) {
            const control::PeerBfdView& each = peers_[position];
            const char* kind = each.multihop ? "multihop" : "single-hop";
            return describe_session(each.peer, kind, each.peer, each.bfd);
        }
        const Pw& pw = node().pw_at(pw_index(position));
        const control::Session& session = *session_at(position);
        return describe_session(pw.name(), session.is_initiator ? "sbfd" : "pw", pw.peer().name,
                                session.view());
    }

private:
    size_t pw_index(size_t position) const { return (position - peers_.size()) / 2; }

    const control::Session* session_at(size_t position) const {
        const Pw& pw = node().pw_at(pw_index(position));
        if ((position - peers_.size()) % 2 == 0) {
            return pw.runs_bfd() ? &pw.session() : nullptr;
        }
        return pw.is_installed() ? pw.session().initiator : nullptr;
    }

    std::vector<control::PeerBfdView> peers_;
};

bool admits(const ListQuery& query, const control::AlarmView& alarm) {
    return query.state != bfd::State::up && query.glob.matches(alarm.subject) &&
           (!query.peer || (alarm.subject_kind == "peer" && alarm.subject == *query.peer)) &&
           (!query.defect || implies(alarm.cause, *query.defect)) &&
           (!query.cause || alarm.cause == *query.cause);
}

Result list_defects(ListPages& pages, const Node& node, const Json& params,
                    const ListQuery& query) {
    const Json all = params.value("all", Json(false));
    if (!all.is_boolean()) {
        return bad_params(R"("all" must be true or false)");
    }
    // A filter may leave out the alarm that would have stood for a PW.
    DefectRows rows(
        node, all.get<bool>() || query.peer || query.glob.is_set() || query.defect || query.cause);
    Result result = pages.page("list.defects", "pws", rows, query);
    if (result && !query.cursor) {
        Json& alarms = (*result)["alarms"] = Json::array();
        for (const control::AlarmView& alarm : node.alarms()) {
            if (admits(query, alarm)) {
                alarms.push_back(describe(alarm));
            }
        }
    }
    return result;
}

template <typename RowsOfKind>
Answer plain_list(std::shared_ptr<ListPages> pages, std::string_view method, const char* key) {
    return [pages = std::move(pages), method, key](Node& node, const Json& params) {
        return ListQuery::read(params, node.config(), std::is_same_v<RowsOfKind, SessionRows>)
            .and_then([&](const ListQuery& query) {
                RowsOfKind rows(node);
                return pages->page(method, key, rows, query);
            });
    };
}

// The first `most` of that kind: "pw", "peer" or "port".
std::vector<std::string_view> names_starting(const Node& node, std::string_view kind,
                                             std::string_view prefix, size_t most) {
    std::vector<std::string_view> names;
    const auto offer = [&](std::string_view name) {
        if (names.size() < most && name.starts_with(prefix)) {
            names.push_back(name);
        }
    };
    const config::Config& config = node.config();
    if (kind == "peer") {
        std::ranges::for_each(config.peers, offer, &config::Peer::name);
    } else if (kind == "port") {
        std::ranges::for_each(config.ports, offer, &config::Port::name);
    } else {
        size_t first = 0;
        for (const config::PwGroup& group : config.pws) {
            // The name of each member starts with the group's.
            const bool may_fit = group.name.starts_with(prefix) || prefix.starts_with(group.name);
            for (size_t i = 0; may_fit && i < group.size() && names.size() < most; ++i) {
                offer(node.pw_at(first + i).name());
            }
            first += group.size();
        }
    }
    return names;
}

Result complete(const Node& node, const Json& params) {
    const Json kind = params.value("kind", Json());
    const Json prefix = params.value("prefix", Json(""));
    if (kind != "pw" && kind != "peer" && kind != "port") {
        return bad_params(R"("kind" must be "pw", "peer" or "port")");
    }
    if (!prefix.is_string()) {
        return bad_params(R"("prefix" must be a string)");
    }
    return read_count(params, "limit", 100, 1000).map([&](size_t limit) {
        auto names =
            names_starting(node, kind.get<std::string>(), prefix.get<std::string>(), limit + 1);
        const bool more = names.size() > limit;
        names.resize(std::min(names.size(), limit));
        return Json{{"names", names}, {"more", more}};
    });
}

}  // namespace

Methods list_methods(asio::io_context& io, Node& node) {
    const auto pages = std::make_shared<ListPages>(io, node.config().node);
    on_new_config(node, [weak = std::weak_ptr(pages)] {
        if (const auto alive = weak.lock()) {
            alive->end_sorted_lists();
        }
    });
    const auto defects = [pages](Node& of, const Json& params) {
        return ListQuery::read(params, of.config(), false).and_then([&](const ListQuery& query) {
            return list_defects(*pages, of, params, query);
        });
    };
    const std::vector<std::string_view> usual{"cursor", "limit", "state", "peer",
                                              "defect", "match", "sort",  "reverse"};
    std::vector<std::string_view> with_all = usual;
    with_all.emplace_back("all");
    return {
        {"list.pw", immediate(node, plain_list<PwRows>(pages, "list.pw", "pws"), usual)},
        {"list.bfd",
         immediate(node, plain_list<SessionRows>(pages, "list.bfd", "sessions"), usual)},
        {"list.ac", immediate(node, plain_list<CircuitRows>(pages, "list.ac", "acs"), usual)},
        {"list.defects", immediate(node, defects, with_all)},
        {"complete", immediate(node, complete, {"kind", "prefix", "limit"})},
    };
}

}  // namespace pwoam::api

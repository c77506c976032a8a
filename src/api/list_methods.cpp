// SPDX-License-Identifier: BSD-3-Clause
// The lists of pseudowires, their sessions and their circuits, in pages.
#include <nlohmann/json.hpp>

#include "api/methods.hpp"
#include "api/results.hpp"
#include "control/node.hpp"

namespace pwoam::api {
namespace {

using control::Node;

// A page is built on the control thread, which must get back to the workers' reports soon.
constexpr size_t default_page_size = 250;
constexpr size_t max_page_size = 1000;
// Passing over a PW costs far less than describing it, so a sparse list looks further.
constexpr size_t positions_per_item = 16;

// One page of `total` positions. `add(position, items)` appends what is there, if anything.
// It covers at most `reach` positions for each item that the page may hold.
template <typename Add>
Result page(const Json& params, const char* key, size_t total, Add add, size_t reach = 1) {
    const Json cursor = params.value("cursor", Json());
    const Json limit = params.value("limit", Json());
    if (!cursor.is_null() && !cursor.is_number_unsigned()) {
        return bad_params(R"("cursor" must be the "next" of an earlier page)");
    }
    if (!limit.is_null() && (!limit.is_number_unsigned() || limit == 0)) {
        return bad_params(R"("limit" must be a positive integer)");
    }
    const size_t size =
        limit.is_null() ? default_page_size : std::min(limit.get<size_t>(), max_page_size);
    const size_t first = cursor.is_null() ? 0 : std::min(cursor.get<size_t>(), total);
    const size_t end = std::min(first + size * reach, total);
    Json items = Json::array();
    size_t position = first;
    while (position < end && items.size() < size) {
        add(position++, items);
    }
    Json result;
    result[key] = std::move(items);
    result["next"] = position < total ? Json(position) : Json();
    return result;
}

Result list_pw(Node& node, const Json& params) {
    return page(params, "pws", node.pw_count(), [&](size_t position, Json& items) {
        items.push_back(describe(node.view(node.pw_at(position))));
    });
}

Result list_bfd(Node& node, const Json& params) {
    const std::vector<control::PeerBfdView> peers = node.peer_sessions();
    const auto add = [&](size_t position, Json& items) {
        if (position < peers.size()) {
            const control::PeerBfdView& each = peers[position];
            const char* kind = each.multihop ? "multihop" : "single-hop";
            items.push_back(describe_session(each.peer, kind, each.peer, each.bfd));
            return;
        }
        const control::PwView pw = node.view(node.pw_at(position - peers.size()));
        if (pw.bfd) {
            items.push_back(describe_session(pw.name, "pw", pw.peer, *pw.bfd));
        }
        if (pw.sbfd && pw.sbfd->initiator) {
            items.push_back(describe_session(pw.name, "sbfd", pw.peer, *pw.sbfd->initiator));
        }
    };
    return page(params, "sessions", peers.size() + node.pw_count(), add);
}

Result list_defects(Node& node, const Json& params) {
    const Json all = params.value("all", Json(false));
    if (!all.is_boolean()) {
        return bad_params(R"("all" must be true or false)");
    }
    const auto add = [&](size_t position, Json& items) {
        const control::PwView pw = node.view(node.pw_at(position));
        if (!pw.up && (all.get<bool>() || meaning_of(pw.cause).scope == defect::Scope::pw)) {
            items.push_back(describe(pw));
        }
    };
    Result result = page(params, "pws", node.pw_count(), add, positions_per_item);
    if (result && params.value("cursor", Json()).is_null()) {
        Json& alarms = (*result)["alarms"] = Json::array();
        for (const control::AlarmView& alarm : node.alarms()) {
            alarms.push_back(describe(alarm));
        }
    }
    return result;
}

Result list_ac(Node& node, const Json& params) {
    const auto add = [&](size_t position, Json& items) {
        const control::Pw& pw = node.pw_at(position);
        if (const control::PwView view = node.view(pw); view.ac) {
            items.push_back(describe_circuit(view.name, *view.ac, node.defects(pw)));
        }
    };
    return page(params, "acs", node.pw_count(), add, positions_per_item);
}

}  // namespace

Methods list_methods(asio::io_context&, Node& node) {
    return {
        {"list.pw", immediate(node, list_pw, {"cursor", "limit"})},
        {"list.bfd", immediate(node, list_bfd, {"cursor", "limit"})},
        {"list.defects", immediate(node, list_defects, {"cursor", "limit", "all"})},
        {"list.ac", immediate(node, list_ac, {"cursor", "limit"})},
    };
}

}  // namespace pwoam::api

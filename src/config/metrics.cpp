// SPDX-License-Identifier: BSD-3-Clause
// The [metrics] table.
#include <fmt/format.h>

#include "config/sections.hpp"
#include "config/values.hpp"
#include "pwoam/text.hpp"

namespace pwoam::config {
namespace {

constexpr uint16_t default_port = 9617;
// Each costs four series, in the daemon at every scrape and in Prometheus for good.
constexpr uint64_t most_pws_with_series = 20'000;

Endpoint on_localhost(uint16_t port) {
    return {*wire::IpAddress::parse("127.0.0.1"), port};
}

Parsed<Endpoint> listen_endpoint(const Value& value) {
    if (value.kind == Value::Kind::integer) {
        return Integer<uint16_t>{1}(value).map(on_localhost);
    }
    std::string text = lower_case(value.text);
    if (text.starts_with("localhost:")) {
        text.replace(0, text.find(':'), "127.0.0.1");
    } else if (text.find(':') == std::string::npos) {
        text.insert(0, "127.0.0.1:");
    }
    Value spelt_out = value;
    spelt_out.text = text;
    if (const auto parsed = endpoint(spelt_out, true)) {
        return parsed;
    }
    return wrong_type(value, R"(a TCP port, or one on an address of this host, as in 9617, )"
                             R"("127.0.0.1:9617", "[::1]:9617" or "0.0.0.0:9617")");
}

}  // namespace

void read_metrics(Table& table, Draft& draft) {
    Endpoint listen = on_localhost(default_port);
    bool per_pw = false;
    table.optional("listen", listen, listen_endpoint);
    table.optional("per_pw", per_pw, boolean);
    table.finish();

    if (per_pw && draft.pw_total > most_pws_with_series) {
        table.error("per_pw", fmt::format("is for at most {} PWs, and there are {}; the series "
                                          "by peer and by alarm need no per_pw",
                                          most_pws_with_series, draft.pw_total));
    }
    draft.config.metrics = {listen.address, listen.port, per_pw};
}

}  // namespace pwoam::config

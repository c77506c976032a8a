// SPDX-License-Identifier: BSD-3-Clause
#include "api/ping_params.hpp"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "pwoam/text.hpp"

namespace pwoam::api {
namespace {

using namespace std::chrono_literals;
using control::PingRequest;

// Takes the members of one object, and keeps the first mistake in `error`.
class Members {
public:
    Members(const Json& object, std::string& error) : object_(object), error_(error) {}

    // Null if it is absent or null.
    const Json* find(const char* key) {
        known_.emplace_back(key);
        const auto member = object_.find(key);
        return member == object_.end() || member->is_null() ? nullptr : &*member;
    }

    template <typename Number>
    std::optional<Number> number(const char* key, uint64_t min, uint64_t max) {
        const Json* value = find(key);
        if (value == nullptr) {
            return std::nullopt;
        }
        if (!value->is_number_unsigned() || *value < min || *value > max) {
            return fail(fmt::format(R"("{}" must be a whole number from {} to {})", key, min, max));
        }
        return static_cast<Number>(value->get<uint64_t>());
    }

    std::optional<Duration> duration(const char* key, std::string_view what) {
        const Json* value = find(key);
        if (value == nullptr) {
            return std::nullopt;
        }
        if (!value->is_number_unsigned() || *value < 1ms / 1us || *value > max_ping_wait / 1us) {
            return fail(fmt::format("the {} must be from 1 ms to {} s", what, max_ping_wait / 1s));
        }
        return value->get<int64_t>() * 1us;
    }

    bool flag(const char* key) {
        const Json* value = find(key);
        if (value != nullptr && !value->is_boolean()) {
            fail(fmt::format(R"("{}" must be true or false)", key));
        }
        return value != nullptr && *value == true;
    }

    // `parse` gives an optional.
    template <typename Parse>
    auto text(const char* key, std::string_view what, Parse parse) -> decltype(parse("")) {
        const Json* value = find(key);
        if (value == nullptr) {
            return std::nullopt;
        }
        if (!value->is_string()) {
            return fail(fmt::format(R"("{}" must be a string)", key));
        }
        const auto& string = value->get_ref<const std::string&>();
        const auto parsed = parse(string);
        return parsed ? parsed : fail(fmt::format("'{}' is not {}", printable(string), what));
    }

    void refuse_the_rest() {
        for (const auto& member : object_.items()) {
            if (std::ranges::find(known_, member.key()) == known_.end()) {
                fail(fmt::format("unknown parameter '{}'", printable(member.key())));
            }
        }
    }

    std::nullopt_t fail(std::string message) {
        if (error_.empty()) {
            error_ = std::move(message);
        }
        return std::nullopt;
    }

private:
    const Json& object_;
    std::string& error_;
    std::vector<std::string_view> known_;
};

std::optional<ping::Type> parse_type(std::string_view text) {
    const auto* found = std::ranges::find(ping_type_names, text);
    if (found == ping_type_names.end()) {
        return std::nullopt;
    }
    return static_cast<ping::Type>(found - ping_type_names.begin());
}

std::optional<wire::Flow> read_flow(Members members) {
    const auto source = members.text("source", "an IP address", wire::IpAddress::parse);
    const auto destination = members.text("destination", "an IP address", wire::IpAddress::parse);
    const auto protocol = members.number<uint8_t>("protocol", 0, UINT8_MAX);
    const auto source_port = members.number<uint16_t>("source_port", 0, UINT16_MAX);
    const auto destination_port = members.number<uint16_t>("destination_port", 0, UINT16_MAX);
    members.refuse_the_rest();
    if (!source || !destination || !protocol) {
        return members.fail(R"("flow" needs a source, a destination and a protocol)");
    }
    if (source->is_v6 != destination->is_v6) {
        return members.fail("the flow's addresses must both be IPv4, or both IPv6");
    }
    return wire::Flow{*source, *destination, *protocol, source_port.value_or(0),
                      destination_port.value_or(0)};
}

}  // namespace

tl::expected<PingRequest, Error> read_ping_request(const Json& params) {
    std::string error;
    Members members(params, error);
    members.find("name");
    members.flag("progress");
    PingRequest request{
        .type = members.text("type", "icmp, lsp or sbfd", parse_type),
        .count = members.number<uint32_t>("count", 1, PingRequest::max_count),
        .interval = members.duration("interval_us", "interval"),
        .timeout = members.duration("timeout_us", "timeout"),
        .size = members.number<size_t>("size", 0, UINT16_MAX),
        .tc = members.number<uint8_t>("tc", 0, 7),
        .reply_mode = members.number<ping::lsp::ReplyMode>("reply_mode", 1, 4),
        .source_mac = members.text("source_mac", "a MAC address", wire::MacAddress::parse),
        .destination_mac =
            members.text("destination_mac", "a MAC address", wire::MacAddress::parse),
        .vlan = members.number<uint16_t>("vlan", 1, 4094),
        .flow_label = members.number<uint32_t>("flow_label", limits::min_label, limits::max_label),
        .flows = members.number<uint32_t>("flows", 1, PingRequest::max_flows),
        .sweep = members.flag("sweep"),
        .min_size = members.number<size_t>("min_size", 0, UINT16_MAX),
        .max_size = members.number<size_t>("max_size", 0, UINT16_MAX)};
    if (const Json* flow = members.find("flow")) {
        request.flow = flow->is_object() ? read_flow(Members(*flow, error))
                                         : members.fail(R"("flow" must be an object)");
    }
    if ((request.min_size || request.max_size) && !request.sweep) {
        members.fail(R"("min_size" and "max_size" need "sweep")");
    }
    members.refuse_the_rest();
    if (!error.empty()) {
        return tl::unexpected(Error{ErrorCode::invalid_params, error});
    }
    return request;
}

}  // namespace pwoam::api

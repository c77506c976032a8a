// SPDX-License-Identifier: BSD-3-Clause
#include <fmt/format.h>

#include <charconv>

#include "config/pw.hpp"
#include "config/values.hpp"

namespace pwoam::config {
namespace {

std::optional<uint32_t> decimal(std::string_view text) {
    uint32_t number = 0;
    const auto [stop, failure] = std::from_chars(text.begin(), text.end(), number);
    return failure == std::errc{} && stop == text.end() ? std::optional(number) : std::nullopt;
}

std::optional<uint32_t> dotted_quad(std::string_view text) {
    const auto address = wire::IpAddress::parse(text);
    return address && !address->is_v6 ? std::optional(wire::load32(address->octets.data()))
                                      : std::nullopt;
}

// Takes what comes before the first colon off `text`, and the colon.
std::string_view take_field(std::string_view& text) {
    const std::string_view field = text.substr(0, text.find(':'));
    text.remove_prefix(std::min(field.size() + 1, text.size()));
    return field;
}

Identifier identifier(uint8_t type, std::initializer_list<uint32_t> words) {
    Identifier result{.type = type, .value = std::vector<uint8_t>(4 * words.size())};
    for (size_t at = 0; const uint32_t word : words) {
        wire::store32(&result.value[at], word);
        at += 4;
    }
    return result;
}

// A route distinguisher of type 0, 1 or 2 (RFC 4364 section 4.2).
Parsed<Identifier> agi(const Value& value) {
    std::string_view rest = value.text;
    const std::string_view administrator = take_field(rest);
    const auto as_number = decimal(administrator);
    const auto number = decimal(rest);
    if (number && as_number && *as_number <= UINT16_MAX) {
        return identifier(1, {*as_number, *number});
    }
    const auto wide = as_number ? as_number : dotted_quad(administrator);
    if (number && wide && *number <= UINT16_MAX) {
        const uint32_t type = as_number ? 2 : 1;
        return identifier(1, {type << 16 | *wide >> 16, *wide << 16 | *number});
    }
    return wrong_type(value, R"(a route distinguisher such as "65000:1" or "192.0.2.1:1")");
}

// Type 1 (RFC 4446 section 3.4.1) or type 2 (RFC 5003 section 3.2).
Parsed<Identifier> aii(const Value& value) {
    if (value.kind == Value::Kind::integer) {
        return Integer<uint32_t>{}(value).map([](uint32_t word) { return identifier(1, {word}); });
    }
    std::string_view rest = value.text;
    const auto global_id = decimal(take_field(rest));
    const auto prefix = dotted_quad(take_field(rest));
    const auto circuit = decimal(rest);
    if (!global_id || !prefix || !circuit) {
        return wrong_type(value, R"(a number, or GLOBAL-ID:PREFIX:AC-ID such as "1:192.0.2.1:7")");
    }
    return identifier(2, {*global_id, *prefix, *circuit});
}

void read_aii(Table& table, const PwGroup& pw, std::string_view key, Identifier& into) {
    if (table.required(key, into, aii)) {
        const uint32_t last_word = wire::load32(&into.value[into.value.size() - 4]);
        claim_numbers(table, pw, key, last_word, UINT32_MAX, nullptr);
    }
}

void read_fec129(Table& table, PwGroup& pw) {
    Fec129& fec = pw.fec129.emplace();
    table.optional("agi", fec.agi, agi);
    read_aii(table, pw, "local_aii", fec.local_aii);
    read_aii(table, pw, "remote_aii", fec.remote_aii);
    table.finish();
}

}  // namespace

void read_fec(Table& table, const PwContext& context) {
    static const Choice fec_form(
        std::array{FecForm::fec128, FecForm::fec128_old, FecForm::fec129, FecForm::static_pw});
    PwGroup& pw = context.pw;
    table.table("fec129", [&](Table& fec) { read_fec129(fec, pw); });
    pw.lsp_ping_fec = pw.fec129 ? FecForm::fec129 : FecForm::fec128;
    table.optional("lsp_ping_fec", pw.lsp_ping_fec, fec_form);

    if (pw.lsp_ping_fec == FecForm::fec129 && !table.has("fec129")) {
        table.error("lsp_ping_fec", R"("fec129" needs the fec129 table, with the PW's AIIs)");
    }
    if (pw.lsp_ping_fec == FecForm::fec128_old && context.peer != nullptr &&
        context.peer->address.is_v6) {
        table.error("lsp_ping_fec",
                    fmt::format("\"fec128-old\" has no IPv6 form (RFC 8029 section 3.2.8), and "
                                "peer \"{}\" has an IPv6 address",
                                context.peer->name));
    }
}

}  // namespace pwoam::config

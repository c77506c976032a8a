// SPDX-License-Identifier: BSD-3-Clause
// The list of keys is held to what the readers' own errors say that they accept.
#include "config/keys.hpp"

#include <set>

#include "builders.hpp"

namespace pwoam::config {
namespace {

using namespace testing;

// What is said of `path` when it has `value`, in a table that has nothing else.
std::string cause_of(std::string_view section, std::string_view path, std::string_view value) {
    const Loaded loaded = load_text(fmt::format("[[{}]]\n{} = {}\n", section, path, value), "f");
    for (const Error& error : loaded.error()) {
        if (error.key == fmt::format("{}.{}", section, path)) {
            return error.cause;
        }
    }
    return {};
}

bool holds_keys(const Key& key) {
    return key.type == KeyType::table || key.type == KeyType::boolean_or_table;
}

void add_known(std::string_view section, const std::string& prefix, std::set<std::string>& paths) {
    const std::string cause = cause_of(section, prefix + "zzzzzzzzzzzzzzzz", "1");
    constexpr std::string_view lead = "unknown key; the keys here are ";
    ASSERT_THAT(cause, StartsWith(lead)) << prefix;
    for (size_t at = lead.size(); at < cause.size();) {
        const size_t end = std::min(cause.find(", ", at), cause.size());
        paths.insert(prefix + cause.substr(at, end - at));
        at = end + 2;
    }
}

TEST(Keys, AreThoseThatTheReadersKnow) {
    for (const std::string_view section : {"pw", "peer", "template"}) {
        std::set<std::string> listed;
        std::set<std::string> known;
        add_known(section, "", known);
        for (const Key& key : keys_of(section)) {
            EXPECT_TRUE(listed.emplace(key.path).second) << key.path;
            EXPECT_THAT(key.help.size(), AllOf(Gt(0U), Le(50U))) << key.path;
            if (holds_keys(key)) {
                add_known(section, std::string(key.path) + '.', known);
            }
        }
        EXPECT_THAT(listed, ContainerEq(known)) << section;
    }
}

TEST(Keys, HaveTheTypesAndChoicesThatTheReadersWant) {
    using enum KeyType;
    for (const std::string_view section : {"pw", "peer"}) {
        for (const Key& key : keys_of(section)) {
            SCOPED_TRACE(key.path);
            const auto refuses = [&](std::string_view value, std::string_view words) {
                return cause_of(section, key.path, value).find(words) != std::string::npos;
            };
            const bool is_list = key.type == text_list || key.type == integer_list;
            EXPECT_EQ(cause_of(section, key.path, "[]").empty(), is_list);
            EXPECT_EQ(refuses("1970-01-01", "a table"), holds_keys(key));
            EXPECT_EQ(refuses("1970-01-01", "true"),
                      key.type == boolean || key.type == boolean_or_table);
            const bool takes_number = !refuses("4", "found") && !refuses("4", "quotes");
            EXPECT_EQ(takes_number, key.type == integer || key.type == integer_list ||
                                        key.type == text_or_integer);
            const std::string choices =
                fmt::format(R"(expected one of "{}", found)", fmt::join(key.choices, R"(", ")"));
            EXPECT_EQ(refuses("1970-01-01", key.choices.empty() ? "expected one of" : choices),
                      !key.choices.empty() || key.path == "ac.cfm.interval");
            EXPECT_EQ(key.is_secret, refuses("'<concealed>'", "show config"));
            EXPECT_EQ(key.is_secret, is_secret(fmt::format("{}.{}", section, key.path)));
        }
    }
}

}  // namespace
}  // namespace pwoam::config

// SPDX-License-Identifier: BSD-3-Clause
#include "pwoam/text.hpp"

#include <gmock/gmock.h>

#include <array>

namespace pwoam {
namespace {

using namespace std::literals;

TEST(Text, FormatsDurationsInTheUnitThatFits) {
    EXPECT_EQ(format_duration(0s), "0 us");
    EXPECT_EQ(format_duration(300us), "300 us");
    EXPECT_EQ(format_duration(3300us), "3.3 ms");
    EXPECT_EQ(format_duration(1500ms), "1.5 s");
    EXPECT_EQ(format_duration(1min), "60 s");
}

TEST(Text, ParsesDurationsExactly) {
    const std::vector<std::pair<std::string_view, Duration>> cases{
        {"50ms", 50ms},
        {" 50 MS ", 50ms},
        {"0.05s", 50ms},
        {".05s", 50ms},
        {"3.3ms", 3300us},
        {"3300us", 3300us},
        {"3300µs", 3300us},
        {"3300μs", 3300us},
        {"1.5min", 90s},
        {"2h", 2h},
        {"0s", 0s},
        {"1.000000001s", 1s + 1ns},
        {"1.000000000000000000000s", 1s},
    };
    for (const auto& [text, duration] : cases) {
        EXPECT_EQ(parse_duration(text).value_or(-1s), duration) << text;
    }
}

TEST(Text, SaysWhyADurationIsWrong) {
    const std::vector<std::pair<std::string_view, std::string>> cases{
        {"50", R"(needs a unit, as in "50ms")"},
        {"", "is not a duration"},
        {"-5ms", "is not a duration"},
        {".s", "is not a duration"},
        {"1.2.3s", "is not a duration"},
        {"5m", "us, ms, s, min or h"},
        {"3,3ms", "us, ms, s, min or h"},
        {"1\x1b[2J", R"("1\x1b[2J")"},
        {"0.0001us", "too many decimal places"},
        {"9223372036.9s", "too long"},
        {"99999999999999999999999us", "too long"},
    };
    for (const auto& [text, cause] : cases) {
        const auto parsed = parse_duration(text);
        ASSERT_FALSE(parsed) << text;
        EXPECT_THAT(parsed.error(), testing::HasSubstr(cause));
    }
}

TEST(Text, LowersOnlyAscii) {
    EXPECT_EQ(lower_case("@AZ[-É"), "@az[-É");
}

TEST(Text, PrintableKeepsEveryScript) {
    EXPECT_EQ(printable("a b Zürich 東京 😀"), "a b Zürich 東京 😀");
}

TEST(Text, PrintableEscapesControlsAndBrokenUtf8) {
    EXPECT_EQ(printable("a\n\x1b\x7f\0"sv), R"(a\x0a\x1b\x7f\x00)");
    EXPECT_EQ(printable("\xc2\x9b"), R"(\xc2\x9b)");                  // C1 control
    EXPECT_EQ(printable("\xe2\x80\xa8"), R"(\xe2\x80\xa8)");          // line separator
    EXPECT_EQ(printable("\xc0\xaf"), R"(\xc0\xaf)");                  // overlong
    EXPECT_EQ(printable("\xed\xa0\x80"), R"(\xed\xa0\x80)");          // surrogate
    EXPECT_EQ(printable("\xf4\x90\x80\x80"), R"(\xf4\x90\x80\x80)");  // beyond Unicode
    EXPECT_EQ(printable("\xe6\x9d"), R"(\xe6\x9d)");                  // cut short
    EXPECT_EQ(printable("\xe9to"), R"(\xe9to)");                      // Latin-1
}

TEST(Text, FindsTheNearestWordOnlyIfClose) {
    constexpr std::array words{"local_label"sv, "remote_label"sv, "peer"sv};
    EXPECT_EQ(nearest_word("local_lable", words), "local_label");
    EXPECT_EQ(nearest_word("PEER", words), "peer");
    EXPECT_EQ(nearest_word("bandwidth", words), std::nullopt);
    EXPECT_EQ(nearest_word("peer", {}), std::nullopt);
}

}  // namespace
}  // namespace pwoam

// SPDX-License-Identifier: BSD-3-Clause
#include "shell/grammar.hpp"

#include <gmock/gmock.h>

#include <array>
#include <nlohmann/json.hpp>
#include <sstream>

#include "shell/commands.hpp"
#include "shell/completion.hpp"
#include "shell/help.hpp"
#include "shell/history.hpp"
#include "shell/table.hpp"
#include "shell/terminal.hpp"
#include "shell/views.hpp"

namespace pwoam::shell {
namespace {

using testing::ElementsAre;
using testing::EndsWith;

// The command's usage and its arguments, or the error.
std::string read(std::string_view line, std::span<const Command> table = commands()) {
    const auto parsed = parse(table, scan(line).words);
    if (!parsed) {
        EXPECT_EQ(parsed.error().code, ExitCode::usage);
        return parsed.error().message;
    }
    std::string text = usage(*parsed->command);
    for (const auto& [key, value] : parsed->arguments) {
        text += ' ' + std::string(key) + '=' + value;
    }
    return text;
}

TEST(Words, QuotesEscapesAndComments) {
    EXPECT_THAT(*split_words(" a\t\"b c\" 'd\\' e\\ f \"\" g#h # i\r\n"),
                ElementsAre("a", "b c", "d\\", "e f", "", "g#h"));
    EXPECT_EQ(split_words("show pw \"a").error().message, "the closing \" is missing");
}

TEST(Grammar, TakesUniquePrefixesInAnyCaseAndLeavesNamesAlone) {
    EXPECT_EQ(read("SH su"), "show summary");
    EXPECT_EQ(read("cl l2 pe2"), "clear l2tp PEER peer=pe2");
    EXPECT_THAT(read("sh pw Show"), EndsWith("] name=Show"));
    EXPECT_EQ(read("f p 'a b' drop-r"), "fault pw NAME drop-tx|drop-rx fault=drop-rx name=a b");
}

TEST(Grammar, NamesTheWrongWordAndWhatWasExpected) {
    EXPECT_EQ(read("show p"), "ambiguous word 'p' after 'show'; it could be pw or ports");
    EXPECT_EQ(read("fault pw a drop-all"),
              "unknown word 'drop-all' after 'fault pw a'; expected drop-tx or drop-rx");
    EXPECT_EQ(read("shw pw"), "unknown command 'shw'; did you mean 'show'?");
    EXPECT_EQ(read("reload now"), "unknown word 'now' after 'reload'; expected nothing more");
    EXPECT_EQ(read("fault clear"), "incomplete command; expected NAME after 'fault clear'");
    EXPECT_THAT(read("\x1b[2J"), testing::StartsWith("unknown command '\\x1b[2J'; expected show"));
}

TEST(Grammar, OptionsComeInAnyOrderButOnlyOnce) {
    const std::vector<Command> table{
        {.terms = {{.keywords = {"ping"}}},
         .options = {{.keywords = {"icmp", "lsp"}, .key = "check"},
                     {.keywords = {"count"}, .value = "N", .key = "count"}}}};
    EXPECT_EQ(read("ping c 5 l", table), "ping [icmp|lsp] [count N] check=lsp count=5");
    EXPECT_EQ(read("ping count", table), "incomplete command; expected N after 'ping count'");
    EXPECT_EQ(read("ping lsp icmp", table), "unknown word 'icmp' after 'ping lsp'; expected count");
}

TEST(Grammar, AKeywordMayTakeSeveralValuesOrLeaveThemOut) {
    EXPECT_THAT(read("ping a flow s d udp 1 2 flows 4"),
                EndsWith("] flow=s d udp 1 2 flows=4 name=a"));
    EXPECT_THAT(read("ping a sweep 100 200"), EndsWith("] name=a sweep=100 200"));
    EXPECT_THAT(read("ping a sweep icmp"), EndsWith("] name=a sweep= type=icmp"));
    EXPECT_EQ(read("ping a sweep 1"), "incomplete command; expected MAX after 'ping a sweep 1'");
    EXPECT_EQ(read("ping a flow s"), "incomplete command; expected DST after 'ping a flow s'");
}

TEST(Grammar, DefectCommands) {
    EXPECT_THAT(read("sh d a"), EndsWith("] all=all"));
    EXPECT_THAT(read("sh ac all"), EndsWith("] name=all"));
    EXPECT_THAT(read("f a x r"), EndsWith("reverse fault=reverse name=x"));
    EXPECT_THAT(read("tunnel up d r"), EndsWith("] direction=rx peer=up state=down"));
    EXPECT_EQ(read("tunnel pe2"), "incomplete command; expected down or up after 'tunnel pe2'");
}

TEST(Grammar, TheShortestReleasedAbbreviationsKeepTheirMeaning) {
    const std::map<std::string, std::string> released{
        {"s s", "show summary"},
        {"sh pw", "show pw"},
        {"s d", "show defects"},
        {"s d a", "show defects"},
        {"s a", "show ac"},
        {"s b", "show bfd"},
        {"s li", "show links"},
        {"s ld", "show ldp"},
        {"s l2", "show l2tp"},
        {"s po", "show ports"},
        {"s w", "show workers"},
        {"s c", "show counters"},
        {"s co", "show counters"},
        {"p x", "ping NAME"},
        {"r", "reload"},
        {"c ld x", "clear ldp PEER"},
        {"c l2 x", "clear l2tp PEER"},
        {"t x d", "tunnel PEER down|up"},
        {"f p x drop-t", "fault pw NAME drop-tx|drop-rx"},
        {"f a x f", "fault ac NAME forward|reverse"},
        {"f c x", "fault clear NAME"},
        {"d x", "decode FILE"},
        {"de x", "decode FILE"},
        {"h", "help|?"},
        {"?", "help|?"},
        {"q", "quit|exit"},
        {"e", "quit|exit"}};
    for (const auto& [typed, meaning] : released) {
        const auto parsed = parse(commands(), scan(typed).words);
        EXPECT_EQ(parsed ? usage(*parsed->command, true) : parsed.error().message, meaning);
    }
}

TEST(Grammar, ANameMayLookLikeAnOption) {
    for (const std::string name : {"s", "state", "sort", "r", "p"}) {
        EXPECT_THAT(read("show pw " + name), EndsWith("] name=" + name));
    }
    EXPECT_THAT(read("show pw 'reverse'"), EndsWith("] name=reverse"));
    EXPECT_THAT(read("show pw reverse"), EndsWith("] reverse=reverse"));
    EXPECT_THAT(read("show pw st down r"), EndsWith("] reverse=reverse state=down"));
    EXPECT_THAT(read("show pw state up acme"), testing::StartsWith("unknown word 'acme'"));
}

TEST(Grammar, TheRestOfALineAndACommandThatStartsAnother) {
    using namespace std::string_literals;
    const std::vector<Command> table{
        {.terms = {{.keywords = {"set"}}, {.value = "KEY ...", .key = "k", .takes_rest = true}}},
        {.terms = {{.keywords = {"go"}}}},
        {.terms = {{.keywords = {"go"}}, {.keywords = {"slowly"}}},
         .options = {{.value = "DURATION", .key = "t"}}}};
    EXPECT_EQ(read("set a 'b c' set 50 MS", table), "set KEY ... k=a\0b c\0set\0"s + "50 MS");
    EXPECT_EQ(read("set", table), "incomplete command; expected KEY ... after 'set'");
    EXPECT_EQ(read("go", table), "go");
    EXPECT_EQ(read("go s 0.05 s", table), "go slowly [DURATION] t=0.05 s");
    EXPECT_THAT(read("ping a interval 5 ms count 1"), EndsWith("count=1 interval_us=5 ms name=a"));
}

TEST(Completion, StopsAtAWholeCharacter) {
    EXPECT_EQ((Completions{.words = {"aä", "aö"}}.common_start()), "a");
    EXPECT_EQ((Completions{.words = {"ab1", "ab2"}, .more = true}.common_start()), "");
    EXPECT_THAT(*split_words(escape("a \"b' #?\\")), ElementsAre("a \"b' #?\\"));
}

TEST(History, KnowsWhatMayBeASecret) {
    for (const char* line : {"set peer p ldp.PASSWORD x", "set peer p l2tp.'sec'ret x",
                             "set peer p ldp.pasword x", "hunter2"}) {
        EXPECT_TRUE(may_hold_secret(line)) << line;
    }
    EXPECT_FALSE(may_hold_secret("set pw a bfd.interval 50ms"));
}

TEST(Colour, PaintsCellsButNotSentences) {
    EXPECT_EQ(paint_states("up  down  the link is down now"),
              "up  \x1b[31mdown\x1b[0m  the link is down now");
}

TEST(Table, FoldsTheLastColumnAtTheEdgeOfTheScreen) {
    Table table({{.least_width = 50}, {.folds = true}});
    const std::string word(28, 'x');
    EXPECT_EQ(table.format({{"a", word + " y"}}),
              'a' + std::string(51, ' ') + word + '\n' + std::string(52, ' ') + "y\n");
}

TEST(Help, FitsEightyColumns) {
    std::string text = help_text();
    for (const Command& command : commands()) {
        text += help_text(std::array{&command});
    }
    std::istringstream help(text);
    size_t lines = 0;
    for (std::string line; std::getline(help, line); ++lines) {
        EXPECT_LE(line.size(), 80U) << line;
    }
    EXPECT_GT(lines, commands().size());
}

TEST(Table, AlignsByDisplayWidthEscapesAndNeverCuts) {
    Table table({{"Name"}, {"N", Column::right}});
    EXPECT_EQ(table.format({{"東京", "10"}, {"é", "2"}}), "Name   N\n東京  10\né      2\n");
    EXPECT_EQ(table.format({{"a\nb", "3"}}), "a\\x0ab   3\n");
}

TEST(Table, WrapsUnderTheIndent) {
    EXPECT_EQ(wrap("12345 7890 abc", 70), "12345 7890\n" + std::string(70, ' ') + "abc");
}

TEST(Table, FoldsALongWordBetweenCharacters) {
    EXPECT_THAT(fold("a 東京東京 b", 5), ElementsAre("a", "東京", "東京", "b"));
    EXPECT_THAT(fold("", 5), ElementsAre(""));
}

TEST(Views, APeersTextStaysTextAndWithinEightyColumns) {
    auto result = api::Json::parse(R"({"peers": [{"peer": "pe2", "address": "192.0.2.2",
        "state": "idle", "uptime_s": null, "pws": 2, "pws_bound": 0, "messages_rx": 1,
        "messages_tx": 2, "resets": 0, "last_error": "", "transport": "ip", "local_id": 7,
        "remote_id": 0, "digest": null, "retransmissions": 0}]})");
    result["peers"][0]["remote_host"] = "\x1b[2J\xff" + std::string(200, 'x');
    const std::string page = views::l2tp(result);
    EXPECT_THAT(page, testing::HasSubstr(R"(Remote host     \x1b[2J\xffxxx)"));
    EXPECT_THAT(page, testing::HasSubstr("local 7, remote -"));
    std::istringstream lines(page);
    for (std::string line; std::getline(lines, line);) {
        EXPECT_LE(line.size(), 80U) << line;
    }
}

}  // namespace
}  // namespace pwoam::shell

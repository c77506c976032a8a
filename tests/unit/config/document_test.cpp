// SPDX-License-Identifier: BSD-3-Clause
#include <gmock/gmock.h>

#include "config/candidate.hpp"
#include "config/document_syntax.hpp"
#include "config/file.hpp"

namespace pwoam::config {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::Not;

constexpr std::string_view head = R"(# Rack 4
[node]
router_id = "192.0.2.1"
[[port]]
name = "core"
device = "loopback"
[[peer]]
name = 'far'
address = "192.0.2.2"
port = "core"
next_hop_mac = "02:00:00:00:00:02"
)";

constexpr std::string_view acme = R"(
# Acme's line
[[pw]]   # first
  "name" = "\u0061cme"
  peer = "far"
  id = 0x10    # as ordered
  local_label = 1_00
  remote_label = 200
  cv = [
    "bfd-raw",  # ] "
  ]
  [pw.bfd]
  interval = "50ms"  # agreed
)";

std::string file(std::string_view rest = acme) {
    return std::string(head).append(rest);
}

Candidate candidate_of(const std::string& text, size_t limit = 1 << 20) {
    return {text, "pe.toml", limit};
}

std::string replaced(std::string text, std::string_view from, std::string_view to) {
    return text.replace(text.find(from), from.size(), to);
}

std::string outcome(const Edited& edited) {
    return edited ? "done" : edited.error().message;
}

Config loaded(const Candidate& candidate) {
    auto config = load_text(candidate.document().text(), "pe.toml");
    EXPECT_TRUE(config) << to_string(config.error().front()) << candidate.document().text();
    return std::move(config).value();
}

const EntryId acme_id{"pw", "acme"};

TEST(Document, AnEditTouchesOnlyItsValue) {
    Candidate candidate = candidate_of(file());
    EXPECT_EQ(candidate.document().text(), file());
    ASSERT_TRUE(candidate.set(acme_id, {{"id", "7"}, {"BFD.interval", "0.1 s"}}));
    EXPECT_EQ(candidate.document().text(),
              replaced(replaced(file(), "0x10", "7"), "50ms", "0.1 s"));
}

TEST(Document, NewKeysGoBeforeSubTablesAndUndoingLeavesNoChange) {
    Candidate candidate = candidate_of(file());
    ASSERT_TRUE(candidate.set(acme_id, {{"mtu", "1400"}}));
    EXPECT_EQ(loaded(candidate).pws[0].mtu, 1400);
    ASSERT_TRUE(candidate.set(acme_id, {{"bfd.multiplier", "5"}, {"bfd", "on"}}));
    EXPECT_THAT(candidate.document().text(),
                HasSubstr(R"(bfd = { interval = "50ms", multiplier = 5 })"));
    ASSERT_TRUE(candidate.remove(acme_id, {"mtu", "bfd.multiplier"}));
    EXPECT_EQ(candidate.document().change_count(), 0);
    EXPECT_EQ(candidate.document().text(), file());
}

TEST(Document, AnEntryGoesWithItsComment) {
    Candidate candidate = candidate_of(file());
    ASSERT_TRUE(candidate.remove(acme_id, {}));
    EXPECT_EQ(candidate.document().text(), head);
}

TEST(Document, ATableOutlivesItsLastKey) {
    Candidate candidate = candidate_of(file());
    ASSERT_TRUE(candidate.set({"peer", "far"}, {{"bfd.interval", "1s"}}));
    ASSERT_TRUE(candidate.remove({"peer", "far"}, {"bfd.interval"}));
    EXPECT_TRUE(loaded(candidate).peers[0].bfd);
    ASSERT_TRUE(candidate.remove({"peer", "far"}, {"bfd"}));
    EXPECT_FALSE(loaded(candidate).peers[0].bfd);
}

TEST(Document, EveryWayToWriteATableCanBeEdited) {
    const std::string keys =
        "name = \"acme\"\npeer = \"far\"\nid = 1\nlocal_label = 16\nremote_label = 16";
    const std::string table =
        R"({ name = "acme", peer = "far", id = 1, local_label = 16, remote_label = 16 })";
    for (const std::string& text : {
             file("[pw]\n" + keys),
             file("[pw.bfd]\nmultiplier = 4\n[pw]\n" + keys),
             file("[pw.ac]\nport = 'core'\nvlan = 5\n[pw]\n" + keys + "\n[pw.bfd]\n"),
             "pw.name='acme'\npw.peer='far'\npw.id=1\npw.local_label=16\npw.remote_label=16\n" +
                 file("[pw.bfd]\nmultiplier = 4\n"),
             file("[[ 'pw' ]]\r\n" + keys + "\r\nbfd . multiplier = 4\r\n"),
             file("[[pw]]\n" + keys + "\n[[port]]\nname='''x'''\ndevice='loopback'\n[pw.bfd]\n"),
             "pw = [\n" + table + ", # one\n]\n" + file(""),
             "pw = " + table + '\n' + file(""),
             "pw.name='acme'\npw.peer='far'\npw.id=1\npw.local_label=16\npw.remote_label=16\n" +
                 file(""),
         }) {
        Candidate candidate = candidate_of(text);
        ASSERT_TRUE(candidate.set(acme_id, {{"mtu", "1400"}, {"bfd.interval", "1s"}})) << text;
        ASSERT_TRUE(candidate.add(
            {"pw", "京\"都"},
            {{"peer", "far"}, {"id", "2"}, {"local_label", "17"}, {"remote_label", "17"}}));
        const Config config = loaded(candidate);
        ASSERT_EQ(config.pws.size(), 2) << text;
        EXPECT_EQ(config.pws[0].mtu, 1400);
        EXPECT_EQ(config.pws[1].name, "京\"都");
        EXPECT_TRUE(load_text(syntax::shown_file(text), "pe.toml")) << text;
    }
}

TEST(Document, TurningOnKeepsTheTemplatesTable) {
    Candidate candidate =
        candidate_of(file() + "[[template]]\nname = 't'\ndampening = { suppress = 7 }\n");
    ASSERT_TRUE(candidate.set(acme_id, {{"dampening", "on"}, {"template", "t"}}));
    EXPECT_EQ(loaded(candidate).pws[0].damper.dampening.value().suppress, 7);
    ASSERT_TRUE(candidate.set(acme_id, {{"dampening", "off"}}));
    EXPECT_FALSE(loaded(candidate).pws[0].damper.dampening);
    ASSERT_TRUE(candidate.set(acme_id, {{"dampening", "on"}, {"status_messages", "on"}}));
    EXPECT_THAT(*candidate.document().find(acme_id), HasSubstr("dampening = {}"));
    EXPECT_THAT(*candidate.document().find(acme_id), HasSubstr("status_messages = true"));
}

TEST(Document, UndoingTheShutdownOfAnInheritedCircuitLeavesNoChange) {
    const std::string text = replaced(file(), "  peer =", "  template = 't'\n  peer =") +
                             "[[template]]\nname = 't'\nac = { port = 'core', vlan = 5 }\n";
    Candidate candidate = candidate_of(text);
    ASSERT_TRUE(candidate.shut_down({"ac", "acme"}, true));
    EXPECT_EQ(candidate.document().change_count(), 1);
    ASSERT_TRUE(candidate.shut_down({"ac", "acme"}, false));
    EXPECT_EQ(candidate.document().change_count(), 0);
    EXPECT_EQ(candidate.document().text(), text);
}

TEST(Document, ASecondByteOrderMarkShowsNoSecret) {
    const std::string text = "[[keychain]]\nkeys = [{ id = 1, secret = 'hush' }]\n";
    EXPECT_THAT(syntax::shown_file(to_utf8("\ufeff\ufeff" + text).value()), Not(HasSubstr("hush")));
}

TEST(Document, AWrongValueIsRefusedAtOnceAndChangesNothing) {
    Candidate candidate = candidate_of(file());
    const auto refusal = [&](const char* key, const char* value) {
        return outcome(candidate.set(acme_id, {{"mtu", "1400"}, {key, value}}));
    };
    EXPECT_THAT(refusal("bfd.interval", "50"), HasSubstr("unit"));
    EXPECT_THAT(refusal("bfd.intervl", "1s"), HasSubstr("did you mean \"bfd.interval\""));
    EXPECT_THAT(refusal("local_label", "3"), HasSubstr("out of range"));
    EXPECT_THAT(refusal("id", "1\n[[pw]]"), HasSubstr("id: expected"));
    EXPECT_THAT(refusal("cv", "bfd-raw,nope"), HasSubstr("nope"));
    EXPECT_THAT(refusal("description", "\xff"), HasSubstr("not plain text"));
    EXPECT_THAT(refusal("name", "other"), HasSubstr("cannot be changed"));
    EXPECT_FALSE(candidate.add({"pw", "a\x1b[2J"}, {}));
    EXPECT_FALSE(candidate.add(acme_id, {}));
    EXPECT_EQ(candidate.document().text(), file());
}

TEST(Document, StaysWithinItsSizeLimit) {
    Candidate candidate = candidate_of(file(), file().size() + 15);
    EXPECT_TRUE(candidate.set(acme_id, {{"mtu", "1400"}}));
    EXPECT_THAT(outcome(candidate.add({"pw", "more"}, {})), HasSubstr("larger than"));
}

TEST(Document, ErrorsNameTheEntry) {
    Candidate candidate = candidate_of(file());
    ASSERT_TRUE(candidate.add({"template", "gold"}, {{"peer", "far"}, {"remote_label", "200"}}));
    ASSERT_TRUE(
        candidate.add({"pw", "b"}, {{"template", "gold"}, {"id", "2"}, {"local_label", "100"}}));
    const Document& document = candidate.document();
    EXPECT_THAT(
        document.explain(load_text(document.text(), "pe.toml").error()),
        ElementsAre(
            R"(pw "b": remote_label: 200 is already used by pw "acme" (from template "gold"))",
            R"(pw "b": local_label: 100 is already used by pw "acme")"));
}

TEST(Document, SplittingAGroupKeepsEachMembersNumbers) {
    Candidate candidate = candidate_of(file(R"(
[[template]]
name = "t"
sbfd = { discriminator = 70 }
[[pw]]
name = "lab"
template = "t"
count = 3
peer = "far"
id = 10
local_label = 20
remote_label = 30
ac = { port = "core", vlan = 40 }
fec129 = { local_aii = 5, remote_aii = "1:192.0.2.1:7" }
)"));
    EXPECT_FALSE(candidate.remove({"pw", "lab-3"}, {}));
    EXPECT_FALSE(candidate.remove({"pw", "lab-01"}, {}));
    EXPECT_FALSE(candidate.set({"pw", "lab-1"}, {{"mtu", "1"}}));
    EXPECT_EQ(candidate.document().change_count(), 0);
    ASSERT_TRUE(candidate.remove({"pw", "lab-1"}, {}));
    const Config config = loaded(candidate);
    ASSERT_EQ(config.pws.size(), 2);
    const PwGroup& last = config.pws[1];
    EXPECT_EQ(last.member_name(0), "lab-2");
    EXPECT_THAT((std::vector<uint32_t>{last.id, last.local_label, last.remote_label,
                                       last.ac.value().vlan, last.fec129.value().local_aii.value[3],
                                       last.fec129.value().remote_aii.value[11]}),
                ElementsAre(12, 22, 32, 42, 7, 9));
    EXPECT_THAT(*candidate.document().find({"pw", "lab-2"}), HasSubstr("discriminator = 72"));
}

TEST(Document, NoWayToWriteASecretShowsIt) {
    for (const char* text : {
             "[[peer]]\nldp.password = 'hush' # was hush\n",
             "[[peer]]\n[peer.\"l2tp\"]\n\"s\\u0065cret\" = \"\"\"\nhush\"\"\"\"\n",
             "[[keychain]]\nkeys = [\n{ id = 1, secret = \"}\\\"hush\" }, # hush\n]\n",
             "[[keychain]]\n[[keychain.keys]]\nhex_secret = \"hush\"\n",
             "peer = [{ ldp = { password = \"hush\" } }]",
         }) {
        EXPECT_THAT(syntax::shown_file(text), Not(HasSubstr("hush")));
        EXPECT_TRUE(syntax::holds_secret(text)) << text;
    }
    EXPECT_FALSE(syntax::holds_secret("[[peer]]\nldp.password_file = 'x'\n"));
}

}  // namespace
}  // namespace pwoam::config

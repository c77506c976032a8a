// SPDX-License-Identifier: BSD-3-Clause
// Templates, `shutdown`, secrets in files, and the many ways to write one value.
#include <sys/stat.h>

#include <filesystem>
#include <fstream>

#include "builders.hpp"

namespace pwoam::config {
namespace {

using namespace std::literals;
using namespace testing;

// Its keys start on line 12.
std::string gold(std::string_view keys) {
    return fmt::format("{}[[template]]\nname = 'gold'\n{}\n", base(), keys);
}

std::string heir(int number = 0) {
    return pw(fmt::format("p{}", number), number + 1, 100 + number, 200 + number) +
           "template = 'gold'\n";
}

TEST(Template, GivesWhatThePwLacksAndMergesTables) {
    const Config config =
        load(gold("mtu = 9000\ncv = 'bfd-udp'\nbfd = {tx_interval = '10ms', multiplier = 5}\n"
                  "dampening = {suppress = 4}") +
             heir(0) + heir(1) + "mtu = 1400\nbfd.interval = '20ms'\ndampening = false\n" +
             pw("c", 9, 109, 209));
    const PwGroup& plain = config.pws.at(0);
    EXPECT_EQ(std::tuple(plain.name, plain.mtu, plain.bfd.desired_tx),
              std::tuple("p0", 9000, 10ms));
    EXPECT_EQ(plain.damper.dampening.value().suppress, 4);
    const PwGroup& own = config.pws.at(1);
    EXPECT_EQ(std::tuple(own.mtu, own.bfd.desired_tx, own.bfd.multiplier),
              std::tuple(1400, 20ms, 5));
    EXPECT_EQ(own.vccv.cv, vccv::CvSet{vccv::Cv::bfd_udp});
    EXPECT_FALSE(own.damper.dampening);
    EXPECT_EQ(config.pws.at(2).mtu, 1500);
}

TEST(Template, IsCheckedEvenIfUnusedAndTellsEachFaultOnce) {
    const std::string heirs = heir(0) + heir(1);
    expect_refused({
        {gold("mut = 1"), "f:12: template.mut: unknown key"},
        {gold("ac.cfm.levl = 1") + heirs, "f:12: template.ac.cfm.levl: unknown key"},
        {gold("bfd.interval = 50") + heirs, "f:12: template.bfd.interval: needs a unit"},
        {gold("template = 'gold'"), "cannot build on another"},
        {gold("[[template]]\nname = 'gold'"), "already the name of the template on line 11"},
        {base() + "[[template]]\n", "template.name: is required"},
        {gold("") + pw() + "template = 'golf'", R"(no template is named "golf"; did you mean)"},
        {gold("group_id = 1") + heirs,
         R"(f:12: pw.group_id: needs signalling = "ldp" (from template "gold", for the pw on )"
         "line 13 and 1 more)"},
        {gold("ac.vlan = 1") + heir(), R"(f:12: pw.ac.port: is required (from template "gold")"},
        {gold("peer = 'pe2'") +
             "[[pw]]\ntemplate = 'gold'\nid = 1\nlocal_label = 16\nremote_label = 16",
         "f:13: pw.name: is required"},
    });
}

TEST(Shutdown, OfAPeerReachesItsPws) {
    const Config config = load(base() + "shutdown = true\nbfd = {}\n" + peer("pe3", "192.0.2.3") +
                               pw() + pw("b", 2, 101, 201, "pe3"));
    EXPECT_FALSE(config.peers[0].runs_bfd());
    EXPECT_TRUE(config.pws[0].shutdown);
    EXPECT_FALSE(config.pws[1].shutdown);
}

TEST(Secrets, ComeFromFilesBesideTheConfiguration) {
    std::string folder = TempDir() + "secretsXXXXXX";
    ASSERT_NE(mkdtemp(folder.data()), nullptr);
    std::ofstream(folder + "/text") << "hunter2 \r\n";
    std::ofstream(folder + "/hex") << "c0ffee\n";
    std::ofstream(folder + "/empty") << "\n";
    std::ofstream(folder + "/huge") << std::string(5000, 'x');
    ASSERT_EQ(mkfifo((folder + "/pipe").c_str(), 0600), 0);
    const std::string wired = node() + port("core", "linux:eth1") + peer();
    const auto chain = [](std::string_view keys) {
        return fmt::format("{}[[keychain]]\nname = 'k'\nkeys = {{id = 1, type = 'md5', {}}}",
                           node(), keys);
    };
    const std::string file = folder + "/f";
    EXPECT_EQ(load(wired + "ldp.password_file = 'text'", file).peers[0].ldp->password, "hunter2 ");
    EXPECT_EQ(
        load(wired + "psn = 'l2tp-ip'\nl2tp.secret_file = 'text'", file).peers[0].l2tp->secret,
        "hunter2 ");
    EXPECT_EQ(load(chain("secret_file = 'text'"), file).keychains[0].keys.keys[0].size, 8);
    EXPECT_EQ(load(chain("hex_secret_file = 'hex'"), file).keychains[0].keys.keys[0].secret[1],
              0xff);
    for (const auto& [keys, words] : std::initializer_list<std::pair<const char*, const char*>>{
             {"hex_secret_file = 'text'", "hex digits"},
             {"secret_file = 'none'", "No such file"},
             {"secret_file = 'empty'", "is empty"},
             {"secret_file = 'huge'", "larger than 4096"},
             {"secret_file = 'pipe'", "not a regular file"},
             {"secret_file = 'text', secret = 'hunter2'", "together with secret"},
             {"secret_file = 'text', hex_secret = '00'", "together with secret_file"},
             {"hex_secret = '<concealed>'", "with hex_secret_file"},
             {"secret = '<concealed>'", "with secret_file"}}) {
        EXPECT_THAT(messages(load_text(chain(keys), file)),
                    ElementsAre(AllOf(HasSubstr(words), Not(HasSubstr("hunter")))));
    }
    std::filesystem::remove_all(folder);
}

TEST(Spelling, DoesNotChangeWhatIsLoaded) {
    const auto meaning = [](std::string_view mac, std::string_view vlan, std::string_view keys) {
        const Config config = load(
            fmt::format("{}next_hop_mac = '{}'\nvlan = {}\n{}{}", base(), mac, vlan, pw(), keys));
        const PwGroup& first = config.pws.at(0);
        return std::tuple(config.peers[0].next_hop_mac, config.peers[0].vlans, first.vccv,
                          first.bfd, first.type);
    };
    const auto usual = meaning("02:00:00:00:0a:bc", "[7]",
                               "cc = ['ach']\ncv = ['bfd-udp']\nbfd.interval = '3300us'");
    EXPECT_TRUE(usual == meaning("02-00-00-00-0A-BC", "7",
                                 "cc = 'ACH'\ncv = 'BFD-UDP'\nbfd.interval = '3.3ms'"));
    EXPECT_TRUE(
        usual ==
        meaning("0200.0000.0aBc", "7",
                "type\t=\t'Ethernet' # \xe9\x85\ncv = 'bfd-udp'\nbfd.interval = '0.0033 S'"));
}

TEST(Spelling, ThatTomlRefusesGetsAHint) {
    expect_refused({{node() + "syslog = True", "in lower case"},
                    {node() + "hostname = \u201cpe1\u201d", "curly quotes"}});
}

TEST(Spelling, PortsNamedInAnotherScriptGetTapsOfTheirOwn) {
    const std::string addresses = "addresses = '10.0.0.1/24'\n";
    const Config config = load(node() + port("東京", "memif:/a,server") + addresses +
                               port("大阪", "memif:/b,server") + addresses);
    EXPECT_NE(config.ports[0].tap, config.ports[1].tap);
}

}  // namespace
}  // namespace pwoam::config

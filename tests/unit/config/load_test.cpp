// SPDX-License-Identifier: BSD-3-Clause
#include "config/load.hpp"

#include <fmt/format.h>
#include <gmock/gmock.h>

#include <filesystem>

#include "builders.hpp"
#include "config/file.hpp"

namespace pwoam::config {
namespace {

using namespace std::literals;
using testing::ElementsAre;
using testing::HasSubstr;
using vccv::Cc;
using vccv::Cv;

TEST(Load, FillsInDefaults) {
    const Config config = load(base() + pw());
    EXPECT_FALSE(config.node.busy_poll);
    EXPECT_EQ(to_string(config.peers[0].local_address), "192.0.2.1");
    EXPECT_FALSE(config.peers[0].bfd);
    EXPECT_EQ(config.pws[0].vccv,
              (vccv::Capabilities{{Cc::ach}, {Cv::bfd_raw, Cv::icmp_ping, Cv::lsp_ping}}));
    EXPECT_EQ(config.pws[0].bfd, (bfd::Timers{1s, 1s, 3}));
}

TEST(Load, ReadsNodeAndPortKeys) {
    const Config config = load(
        node() +
        "workers = [1, 1]\ncontrol_cpu = 2\npoll = 'BUSY'\nlog_level = 'debug'\nsyslog = true\n"
        "local_tunnel_labels = 1001\n" +
        port() + "mac = '0200.0000.0001'\nqueues = 2\n" + port("b"));
    EXPECT_THAT(config.node.workers, ElementsAre(1, 1));
    EXPECT_EQ(config.node.control_cpu, 2U);
    EXPECT_TRUE(config.node.busy_poll && config.node.syslog);
    EXPECT_EQ(config.node.log_level, LogLevel::debug);
    EXPECT_THAT(config.node.local_tunnel_labels, ElementsAre(1001));
    EXPECT_EQ(to_string(*config.ports[0].mac), "02:00:00:00:00:01");
    EXPECT_EQ(config.ports[0].queues, 2U);
}

TEST(Load, ReadsPeerKeys) {
    const Config config =
        load(node() + port("a") + port() + peer("v6", "2001:db8::2") +
             "local_address = '2001:db8::1'\nvlan = [10, 20]\ntunnel_labels = [16, 0, 2]\n"
             "oam_tc = 7\noam_dscp = 46\nbfd = {multihop = true}\n" +
             peer() + "bfd = {}\n" + peer("far", "192.0.2.9") +
             "bfd = {multihop = true, min_ttl = 250}");
    const Peer& v6 = config.peers[0];
    EXPECT_EQ(v6.port, 1U);
    EXPECT_EQ(to_string(v6.local_address), "2001:db8::1");
    EXPECT_THAT(v6.vlans, ElementsAre(10, 20));
    EXPECT_THAT(v6.tunnel_labels, ElementsAre(16, 0, 2));
    EXPECT_EQ(v6.oam_tc, 7);
    EXPECT_EQ(v6.oam_dscp, 46);
    EXPECT_EQ(v6.bfd->min_ttl, 1);
    EXPECT_EQ(config.peers[1].bfd->min_ttl, 255);
    EXPECT_EQ(config.peers[2].bfd->min_ttl, 250);
}

TEST(Load, ReadsPwKeysWhateverTheOrderOfSections) {
    const Config config = load(
        pw() +
        "type = 'Ethernet-Tagged'\ncc = 'ACH'\ncv = 'bfd-udp'\n"
        "bfd = {interval = '3.3ms', rx_interval = '60 s', multiplier = 5, accept_ttl_1 = true}\n" +
        peer("other") + base());
    const PwGroup& acme = config.pws[0];
    EXPECT_EQ(acme.peer, 1U);
    EXPECT_EQ(acme.type, PwType::ethernet_tagged);
    EXPECT_EQ(acme.vccv, (vccv::Capabilities{{Cc::ach}, {Cv::bfd_udp}}));
    EXPECT_EQ(acme.bfd, (bfd::Timers{3300us, 60s, 5}));
    EXPECT_TRUE(acme.bfd_accept_ttl_1);
}

TEST(Load, TakesAPwWithoutVccv) {
    for (const char* key : {"cc = []", "cv = []", "control_word = false"}) {
        EXPECT_EQ(load(base() + pw() + key).pws[0].vccv, vccv::Capabilities{}) << key;
    }
}

TEST(Load, TakesNeighboursThatDoNotOverlap) {
    const Config config =
        load(base() + peer("pe3") + pw() + "count = 10\n" + pw("acme-10", 11, 110, 210) +
             pw("acme-03", 1, 99, 200, "pe3") + pw("rest", 12, 111, 211) + "count = 1048365");
    ASSERT_EQ(config.pws.size(), 4U);
    EXPECT_EQ(config.pws[0].member_name(9), "acme-9");
}

TEST(Load, NormalisesDevices) {
    const std::vector<std::pair<std::string, std::string>> cases{
        {"Linux:Eth1", "linux:Eth1"},
        {"3B:00.1", "0000:3b:00.1"},
        {"LOOPBACK", "loopback"},
        {"memif:/run/a.sock,server", "memif:/run/a.sock,server"},
        {"memif:../a.sock, Client", "memif:/etc/a.sock,client"},
        {"vdev:net_pcap0,iface=eth1", "vdev:net_pcap0,iface=eth1"},
    };
    for (const auto& [written, meant] : cases) {
        EXPECT_EQ(to_string(load(node() + port("p", written), "/etc/pwoam/f").ports[0].device),
                  meant);
    }
    EXPECT_EQ(load(node() + port("p", "memif:a,server")).ports[0].device.target,
              std::filesystem::current_path() / "a");
}

TEST(Load, ReportsEveryErrorInLineOrder) {
    const std::string text = pw("acme", 0, 100, 200, "pe3") + base() + "vlan = [\n1,\n4095]\n";
    EXPECT_THAT(messages(load_text(text, "a\nb")),
                ElementsAre(R"(a\x0ab:3: pw.peer: no peer is named "pe3"; did you mean "pe2"?)",
                            R"(a\x0ab:4: pw.id: 0 is out of range (1 to 4294967295))",
                            R"(a\x0ab:18: peer.vlan: 4095 is out of range (1 to 4094))"));
}

TEST(Load, GivesOneErrorForOneMistake) {
    const std::string head = node() + port();
    const std::string peer_keys = "address = '192.0.2.2'\nport = 'core'\n";
    expect_refused({
        {"", "f: node: is required"},
        {"[nod]\n", R"(f:1: nod: unknown key; did you mean "node"?)"},
        {"[node]\n", "f:1: node.router_id: is required"},
        {"[node]\nrouterid = '192.0.2.1'\n", R"(did you mean "router_id"?)"},
        {node() + "zzzzzzzz = 1", "the keys here are router_id, workers"},
        {"port = 5\n" + node() + peer(), "port: expected a [[port]] table"},
        {head + "[[peers]]\nname = 'pe2'\n" + pw(), R"(did you mean "peer"?)"},
        {head + "[[peer]]\n" + peer_keys + pw(), "f:6: peer.name: is required"},
        {base() + pw() + "contol_word = false\ncc = []\nbfd = {}", "unknown key"},
        {base() + "bfd = {multi_hop = true, min_ttl = 3}", "peer.bfd.multi_hop: unknown key"},
        {base() + pw() + "cv = 'bfd-row'\nbfd = {}", R"(did you mean "bfd-raw"?)"},
        {base() + pw() + "bfd = {interval = 50ms}", "go in double quotes"},
        {node() + "[node]", "f:3: "},
        {node() + fmt::format("{} = 1", fmt::join(std::vector(200000, 'a'), ".")),
         "f:3: more than 1000 dots"},
    });
}

TEST(Load, RefusesWrongNodesAndPorts) {
    expect_refused({
        {"[node]\nrouter_id = '::1'", "expected an IPv4 address"},
        {"[node]\nrouter_id = '0.0.0.0'", "not a unicast address"},
        {node() + "syslog = 'yes'", R"(expected true or false, found the string "yes")"},
        {node() + "workers = -1", "out of range"},
        {node() + fmt::format("workers = [{}]", fmt::join(std::vector(17, 1), ",")), "at most 16"},
        {node() + "local_tunnel_labels = [16, 16]", "16 is listed twice"},
        {node() + port(""), "cannot be empty"},
        {node() + port("a\tb"), R"("a\x09b" holds a control character)"},
        {node() + port(std::string(256, 'a')), "at most 255 bytes"},
        {node() + port() + port(), "already the name of the port on line 4"},
        {node() + port() + "mac = '01:00:5e:00:00:01'", "a group address"},
        {node() + port() + "mac = '02:00'", "expected a MAC address"},
        {node() + port() + "queues = 0", "out of range"},
        {node() + port("core", "eth1") + peer(), R"(expected "linux:NAME")"},
        {node() + port("a", "3b:20.0"), "a PCI address"},
        {node() + port("a", "linux:eth0,qpairs=2"), "not an interface name"},
        {node() + port("a", "memif:/a"), "memif:PATH,server"},
        {node() + port("a", "memif:/" + std::string(107, 'a') + ",server"), "longer than 107"},
        {node() + port("a", "3b:00.0") + port("b", "0000:3B:00.0"), R"(by port "a" (line 5))"},
        {node() + port("a", "memif:/a,server") + port("b", "memif:/./a,client"), "already used"},
        {node() + port("a", "vdev:net_null0") + port("b", "vdev:net_null0,size=64"),
         "already used"},
    });
}

TEST(Load, RefusesWrongPeers) {
    expect_refused({
        {node() + port("cor") + peer(), R"(no port is named "core"; did you mean "cor"?)"},
        {base() + peer("v6", "2001:db8::2"), "local_address: is required with an IPv6 address"},
        {base() + peer("all", "224.0.0.2"), "not a unicast address"},
        {base() + "local_address = '2001:db8::1'", "must be IPv4"},
        {base() + "vlan = [1, 2, 3]", "at most 2 values"},
        {base() + "tunnel_labels = 3", "3 is out of range"},
        {base() + "tunnel_labels = [0, 0, 0, 0, 0, 0, 0, 0, 0]", "at most 8 values"},
        {base() + "oam_tc = 8", "(0 to 7)"},
        {base() + "bfd = true", "expected a table"},
        {base() + "bfd = {min_ttl = 250}", "needs multihop = true"},
        {base() + "bfd = {}\n" + peer("b") + "bfd = {}", R"("pe2" (line 10) already runs BFD)"},
    });
}

TEST(Load, RefusesWrongTimers) {
    expect_refused({
        {base() + "bfd = {interval = 50}", R"(interval: needs a unit and quotes, as in "50ms")"},
        {base() + "bfd = {interval = 0.05}", "needs a unit"},
        {base() + "bfd = {interval = '999us'}", "out of range (1 ms to 60 s)"},
        {base() + "bfd = {tx_interval = '60.000001s'}", "out of range"},
        {base() + "bfd = {rx_interval = '1.0005ms'}", "whole number of microseconds"},
        {base() + "bfd = {multiplier = 256}", "(1 to 255)"},
    });
}

TEST(Load, RefusesNumbersAndNamesUsedTwice) {
    const std::string ten = base() + pw() + "count = 10\n";
    expect_refused({
        {base() + pw("a", 1, 15), "f:14: pw.local_label: 15 is out of range (16 to 1048575)"},
        {base() + pw("a", 1, 100, 1048575) + "count = 2", "with count = 2 it reaches 1048576"},
        {base() + pw("a", 4294967295) + "count = 2", "pw.id: with count = 2"},
        {base() + pw() + "count = 0", "pw.count: 0 is out of range"},
        {ten + pw("b", 50, 109, 500),
         R"(f:21: pw.local_label: 109 is already used by pw "acme" (line 14))"},
        {ten + pw("b", 50, 98, 500) + "count = 3", "100, reached through count, is already used"},
        {ten + pw("b", 50, 500, 205), "pw.remote_label: 205 is already used"},
        {ten + pw("b", 10, 500, 500), "pw.id: 10 is already used"},
        {ten + pw("acme", 50, 500, 500), "already the name of the pw on line 11"},
        {ten + pw("acme-3", 50, 500, 500), R"("acme-3" is already used by pw "acme")"},
        {base() + pw("acme-3", 50, 500, 500) + pw() + "count = 4", R"(by pw "acme-3" (line 11))"},
        {node() + "local_tunnel_labels = 100\n" + port() + peer() + pw(),
         "node.local_tunnel_labels (line 3)"},
    });
}

TEST(Load, RefusesIllegalTypes) {
    const std::string bare = base() + pw() + "control_word = false\n";
    expect_refused({
        {bare + "cc = 'ach'", R"(pw.cc: "ach" needs the control word)"},
        {bare + "cv = 'bfd-raw'", R"(pw.cv: "bfd-raw" needs an ACH)"},
        {bare + "cc = 'ttl'\ncv = 'bfd-raw'", R"("bfd-raw" needs an ACH)"},
        {bare + "cv = 'bfd-udp'", "needs a control channel"},
        {bare + "bfd = {}", "pw.bfd: has no effect"},
        {base() + pw() + "cc = 'gal'", "is forbidden with the control word"},
        {base() + pw() + "cc = []\ncv = 'bfd-raw'", "needs a control channel"},
        {base() + pw() + "cv = []\nbfd = {}", "cv holds no BFD type"},
    });
}

TEST(Load, LimitsTheNumberOfTables) {
    std::string ports = node();
    for (int i = 0; i <= 16; ++i) {
        ports += port(std::to_string(i));
    }
    std::string peers = node() + port();
    for (int i = 0; i <= 4096; ++i) {
        peers += peer(std::to_string(i));
    }
    expect_refused({{ports, "at most 16 [[port]]"}, {peers, "at most 4096 [[peer]]"}});
}

TEST(Load, TakesFilesAsEditorsSaveThem) {
    const auto saved = [](std::string_view u_umlaut) {
        return fmt::format("# f{0}r\r\n[node]\r\n\trouter_id = '192.0.2.1'\r\n{1}", u_umlaut,
                           port(fmt::format("Z{}rich", u_umlaut)));
    };
    std::string little;
    std::string big;
    for (const char letter : saved("\xfc")) {
        little += {letter, '\0'};
        big += {'\0', letter};
    }
    for (const std::string& text : {saved("ü"), "\xef\xbb\xbf" + saved("ü"), saved("\xfc"), little,
                                    big, "\xff\xfe" + little, "\xfe\xff" + big}) {
        EXPECT_EQ(load(text).ports[0].name, "Zürich");
    }
    expect_refused({{little + 'x', "starts as UTF-16LE"}, {"\177ELF\0\0"s, "is not text"}});
}

TEST(Load, SaysWhyAFileCannotBeRead) {
    EXPECT_THAT(messages(load_file("/no/such")),
                ElementsAre("/no/such: cannot open the file: No such file or directory"));
    EXPECT_THAT(messages(load_file("/")), ElementsAre("/: cannot read the file: Is a directory"));
    EXPECT_THAT(messages(load_file("/dev/zero")), ElementsAre(HasSubstr("larger than 256 MiB")));
}

TEST(Load, TakesTheExampleInTheReference) {
    const std::string page = read_file(PWOAM_SOURCE_DIR "/docs/configuration.md").value();
    constexpr std::string_view fence = "```toml\n";
    const size_t start = page.find(fence) + fence.size();
    const Config config = load(page.substr(start, page.find("```", start) - start));
    EXPECT_EQ(to_string(*config.peers.at(0).next_hop_mac), "02:00:00:00:00:02");
    EXPECT_EQ(config.pws.at(1).member_name(999), "lab-999");
}

}  // namespace
}  // namespace pwoam::config

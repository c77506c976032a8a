// SPDX-License-Identifier: BSD-3-Clause
#include "builders.hpp"

namespace pwoam::config {
namespace {

using namespace std::chrono_literals;
using testing::ElementsAre;
using testing::HasSubstr;

std::string nic(std::string_view name = "core", int function = 0) {
    return port(name, fmt::format("3b:00.{}", function));
}

std::string mpls() {
    return node() + nic() + peer();
}

std::string l2tp() {
    return mpls() + "psn = 'l2tp-ip'\n";
}

std::string signalled(std::string_view protocol, int id = 1, std::string_view to = "pe2") {
    return fmt::format("[[pw]]\nname = 'pw{0}'\npeer = '{1}'\nid = {0}\nsignalling = '{2}'\n", id,
                       to, protocol);
}

TEST(Signalling, AnLdpPwNeedsOnlyItsIdentity) {
    const Config config = load(mpls() + "next_hop_mac = '02:00:00:00:00:02'\n" + signalled("ldp"));
    EXPECT_EQ(config.node.hostname, "192.0.2.1");
    EXPECT_EQ(config.ports[0].tap, "pw-core");
    EXPECT_EQ(config.peers[0].ldp, PeerLdp{});
    EXPECT_FALSE(config.peers[0].l2tp);
    EXPECT_EQ(config.pws[0].vccv.cc.bits, 0x0f);
    EXPECT_EQ(config.pws[0].vccv.cv.bits, 0x17);
}

TEST(Signalling, L2tpDefaultsFollowTheSublayer) {
    const Config config =
        load(l2tp() + signalled("l2tp") + "sbfd = {}\n" + signalled("l2tp", 2) +
             "sublayer = 'none'\n" + signalled("l2tp", 3) +
             "draft_avp = {bfd_type = 1, icmp_type = 2}\ndraft_capability.type = 3");
    EXPECT_EQ(config.peers[0].l2tp, PeerL2tp{});
    EXPECT_THAT(names(config.pws[0].vccv.cc), ElementsAre("v-bit"));
    EXPECT_EQ(config.pws[0].vccv.cv.bits, 0xd5);
    EXPECT_EQ(config.pws[1].vccv, vccv::Capabilities{});
    EXPECT_THAT(names(config.pws[2].vccv.cv), ElementsAre("icmp-ping", "bfd-raw"));
}

TEST(Signalling, OnePairOfAddressesMayRunBothProtocols) {
    const Config config = load(
        mpls() + "ldp = {password = 'p', hello_hold = '15s', keepalive = '1min'}\n" + peer("b") +
        "psn = 'l2tp-udp'\nl2tp = {secret = 's', digest = 'sha1', hello = '2s', "
        "retransmit = '50ms', retries = 3, window = 4}");
    EXPECT_EQ(config.peers[0].ldp, (PeerLdp{"p", 15s, 60s}));
    EXPECT_EQ(config.peers[1].l2tp, (PeerL2tp{"s", Digest::sha1, 2s, 50ms, 3, 4}));
}

TEST(Signalling, RefusesWhatDoesNotFit) {
    const std::string by_ldp = mpls() + signalled("ldp");
    const std::string by_l2tp = l2tp() + signalled("l2tp");
    expect_refused({
        {mpls() + signalled("l2tp"), R"(signals only L2TPv3 PWs, and peer "pe2" has psn = "mpls")"},
        {l2tp() + "ldp = {}", "peer.ldp: LDP signals only MPLS PWs"},
        {base() + signalled("ldp"), R"(port "core" is a loopback)"},
        {by_ldp + "local_label = 100", "pw.local_label: is for a static PW"},
        {by_l2tp + "remote_cookie = '01020304'", "pw.remote_cookie: is for a static PW"},
        {base() + pw() + "require_vccv = true", "is for a signalled PW"},
        {by_l2tp + "group_id = 1", R"(needs signalling = "ldp")"},
        {by_ldp + "cookie_size = 4", R"(needs signalling = "l2tp")"},
        {by_l2tp + "cookie_size = 5", "expected 0, 4 or 8"},
        {by_l2tp + "draft_capability.type = 1", "needs draft_avp"},
        {by_ldp + fmt::format("description = '{:81}'", ""), "at most 80"},
        {by_ldp + "cc = 'offset'", "no code point"},
        {by_ldp + "cc = 'v-bit'", "only in L2TPv3"},
        {by_ldp + "cv = 'bfd-raw-status'", "carries the status itself"},
        {by_l2tp + "cv = 'lsp-ping'", "only in MPLS"},
        {by_ldp + "cv = 'lsp-ping'\nbfd = {}", "cv holds no BFD type"},
        {mpls() + "ldp.keepalive = '1.5s'", "whole number of seconds"},
        {l2tp() + "l2tp.digest = 'sha1'", "without secret"},
        {by_ldp + peer("b") + signalled("ldp", 2, "b"),
         R"(peer "b" cannot run LDP from 192.0.2.1 to 192.0.2.2: peer "pe2")"},
    });
}

TEST(Signalling, AFec129IdentityIsUsedOnce) {
    const std::string first = mpls() + signalled("ldp") +
                              "count = 5\nfec129 = {local_aii = 10, remote_aii = 20}\n" +
                              signalled("ldp", 9);
    expect_refused({{first + "fec129 = {local_aii = 14, remote_aii = 24}", R"(used by pw "pw1")"}});
    load(first + "fec129 = {local_aii = 15, remote_aii = 25}");
    load(first + "fec129 = {agi = '1:1', local_aii = 14, remote_aii = 24}");
}

TEST(Signalling, TheLabelRangeHoldsEveryLdpPw) {
    const std::string text =
        node() + "label_range = [100, 109]\nlocal_tunnel_labels = [109, 110]\n" + nic() + peer() +
        pw("static", 50, 98) + "count = 4\n" + signalled("ldp");
    EXPECT_EQ(load(text + "count = 7").node.max_label, 109U);
    expect_refused({{text + "count = 8",
                     "f:3: node.label_range: the LDP PWs need 8 labels, and 100 to 109 has 7 free"},
                    {node() + "label_range = [200, 100]", "the lowest and the highest"},
                    {node() + "label_range = 200", "the lowest and the highest"}});
}

TEST(Signalling, ErrorsShowNoSecret) {
    for (const std::string& keys : std::vector<std::string>{
             "ldp = {password = 31337}", "ldp = '31337'", "ldp = {pasword = x31337}",
             "[peer.ldp]\npassword = '31337", "l2tp.secret = 31337",
             fmt::format("ldp.password = '{:<81}'", 31337)}) {
        EXPECT_THAT(messages(load_text(mpls() + keys, "f")),
                    ElementsAre(testing::Not(HasSubstr("31337"))));
    }
}

TEST(Tap, ExistsOnlyWhereItIsNeeded) {
    EXPECT_EQ(load(mpls() + "next_hop_mac = '02:00:00:00:00:02'\n" + pw()).ports[0].tap, "");
    EXPECT_EQ(load(base()).ports[0].tap, "");
    EXPECT_EQ(load(node() + port("core", "linux:eth1") + peer() + signalled("ldp")).ports[0].tap,
              "");
    EXPECT_EQ(load(mpls()).ports[0].tap, "pw-core");
    EXPECT_EQ(load(node() + nic() + "tap = 't0'\n" + peer()).ports[0].tap, "t0");
    const Port named =
        load(node() + nic("Te 0/1:é%d and more") + "addresses = '2001:db8::1/64'").ports[0];
    EXPECT_EQ(named.tap, "pw-Te_0_1____d_");
    EXPECT_EQ(named.addresses.at(0).length, 64);
}

TEST(Tap, RefusesBadNamesAndAddresses) {
    const std::string core = node() + nic();
    expect_refused({
        {core + "tap = 'a/b'", "expected an interface name"},
        {core + "tap = '0123456789abcdef'", "expected an interface name"},
        {core + "tap = 't'\n" + nic("b", 1) + "tap = 't'", R"(already used by port "core")"},
        {node() + port("b", "linux:pw-core") + nic() + peer(), "set the port's tap"},
        {node() + port() + "tap = 't'", "not for a loopback port"},
        {node() + port("b", "linux:eth1") + "addresses = '10.0.0.1/8'", "not for a linux: port"},
        {core + "addresses = '10.0.0.1'", "its prefix length"},
        {core + "addresses = '10.0.0.1/33'", "its prefix length"},
        {core + "addresses = ['10.0.0.1/8', '10.0.0.1/24']", "listed twice"},
    });
}

}  // namespace
}  // namespace pwoam::config

// SPDX-License-Identifier: BSD-3-Clause
// Tunnels, channels, checks, key chains and circuits.
#include "builders.hpp"

namespace pwoam::config {
namespace {

using namespace std::literals;
using testing::ElementsAre;
using testing::HasSubstr;
using vccv::Capabilities;
using vccv::Cc;
using vccv::Cv;

std::string session(std::string_view name = "acme", int id = 1, int64_t local = 100,
                    int64_t remote = 200) {
    return fmt::format(
        "[[pw]]\nname = '{}'\npeer = 'pe2'\nid = {}\nlocal_session = {}\nremote_session = {}\n",
        name, id, local, remote);
}

std::string mpls() {
    return base() + pw();
}

std::string l2tp() {
    return base() + "psn = 'l2tp-ip'\n" + session();
}

std::string second_pw() {
    return pw("b", 5000, 5000, 5000);
}

std::string keychain(std::string_view keys) {
    return node() + fmt::format("[[keychain]]\nname = 'k'\nkeys = [{}]\n", keys);
}

TEST(Pw, DefaultTypesFitTheChannel) {
    const vccv::CvSet pings{Cv::icmp_ping, Cv::lsp_ping};
    const std::string bare = mpls() + "control_word = false\nsbfd = {target = 1}\n";
    const std::vector<std::pair<std::string, Capabilities>> cases{
        {bare + "cc = 'gal'", {{Cc::gal}, pings | vccv::CvSet{Cv::bfd_raw, Cv::sbfd_raw}}},
        {bare + "cc = ['ttl']", {{Cc::ttl}, pings | vccv::CvSet{Cv::bfd_udp, Cv::sbfd_udp}}},
        {l2tp(), {{Cc::v_bit}, {Cv::bfd_raw, Cv::icmp_ping}}},
        {l2tp() + "sublayer = 'none'", {}},
        {mpls() + "cv = 'sbfd-udp'", {{Cc::ach}, {Cv::sbfd_udp}}},
    };
    for (const auto& [text, types] : cases) {
        EXPECT_EQ(load(text).pws[0].vccv, types) << text;
    }
}

TEST(Pw, ReadsL2tpKeys) {
    const Config config =
        load(l2tp() +
             "local_cookie = '0102aBff'\nremote_cookie = '0102030405060708'\n"
             "sublayer = 'atm'\ndraft_avp = {bfd_type = 8, icmp_type = 9}\nping = {}");
    const PwGroup& acme = config.pws[0];
    EXPECT_EQ(acme.remote_session, 200U);
    EXPECT_EQ(acme.local_cookie.size, 4);
    EXPECT_THAT(acme.local_cookie.bytes, ElementsAre(1, 2, 0xab, 0xff, 0, 0, 0, 0));
    EXPECT_EQ(acme.remote_cookie.size, 8);
    EXPECT_EQ(acme.sublayer, Sublayer::atm);
    EXPECT_EQ(acme.draft_avps, (vccv::DraftAvps{0, 8, 9}));
    EXPECT_EQ(acme.ping->type, PingType::icmp);
    EXPECT_EQ(load(l2tp() + "control_word = false").pws[0].sublayer, Sublayer::none);
    EXPECT_FALSE(load(l2tp() + "sublayer = 'none'").pws[0].control_word);
}

TEST(Pw, ReadsChecksFlowAndCircuit) {
    const Config config =
        load(mpls() +
             "cc = 'offset'\noffset_size = 72\ncount = 1000\nac = {port = 'cust', vlan = 3095}\n"
             "oam_flow = {source = '::1', destination = 'ff0e::1', protocol = 'icmp', vlan = 5}\n"
             "sbfd = {discriminator = 7, target = 8, interval = '10ms', in_service = false}\n"
             "ping = {interval = '100ms', loss_threshold = 5}\n" +
             port("cust"));
    const PwGroup& acme = config.pws[0];
    EXPECT_EQ(acme.ac->port, 1U);
    EXPECT_EQ(acme.ac->vlan, 3095);
    EXPECT_EQ(acme.oam_flow->protocol, 58);
    EXPECT_EQ(acme.sbfd.reflector, (bfd::Reflector{7, 1ms, false}));
    EXPECT_EQ(acme.sbfd.target, 8U);
    EXPECT_EQ(acme.sbfd.timers.desired_tx, 10ms);
    EXPECT_EQ(acme.ping, (PeriodicPing{PingType::lsp, 100ms, 1s, 5}));
}

TEST(Pw, EncodesFec129Identifiers) {
    const auto with_agi = [](std::string_view agi) {
        const std::string aiis = "local_aii = 258, remote_aii = '1:192.0.2.1:7'";
        return load(mpls() + fmt::format("fec129 = {{agi = '{}', {}}}", agi, aiis)).pws[0];
    };
    const PwGroup acme = with_agi("65000:1");
    EXPECT_EQ(acme.lsp_ping_fec, FecForm::fec129);
    EXPECT_EQ(acme.fec129->agi, (Identifier{1, {0, 0, 0xfd, 0xe8, 0, 0, 0, 1}}));
    EXPECT_EQ(acme.fec129->local_aii, (Identifier{1, {0, 0, 1, 2}}));
    EXPECT_EQ(acme.fec129->remote_aii, (Identifier{2, {0, 0, 0, 1, 192, 0, 2, 1, 0, 0, 0, 7}}));
    EXPECT_THAT(with_agi("192.0.2.1:9").fec129->agi.value, ElementsAre(0, 1, 192, 0, 2, 1, 0, 9));
    EXPECT_THAT(with_agi("65536:9").fec129->agi.value, ElementsAre(0, 2, 0, 1, 0, 0, 0, 9));
}

TEST(Pw, RefusesWhatTheTunnelLacks) {
    expect_refused({
        {mpls() + "sublayer = 'atm'", R"(is for L2TPv3 only, and peer "pe2" has psn = "mpls")"},
        {l2tp() + "flow_label = true", "pw.flow_label: is for MPLS only"},
        {base() + "psn = 'l2tp-udp'\ntunnel_labels = 16", "tunnel_labels: is for MPLS"},
        {base() + "psn = 'l2tp'\n" + session(), "peer.psn: expected one of"},
        {base() + "inner_address = '::2'", "inner_local_address: is required"},
        {base() + "inner_address = '::2'\ninner_local_address = '10.0.0.1'", "must be IPv6"},
        {mpls() + "cc = 'v-bit'", "exists only in L2TPv3"},
        {mpls() + "cc = ['ttl', 'offset']", "cannot share a PW"},
        {mpls() + "control_word = false\nsequencing = true", "needs the control word"},
        {mpls() + "control_word = false\ncc = ['router-alert', 'offset']\ncv = 'bfd-raw'",
         R"(the PW sends on "router-alert")"},
        {l2tp() + "cc = 'ach'", "exists only in MPLS"},
        {l2tp() + "cv = 'lsp-ping'", "exists only in MPLS"},
        {l2tp() + "ping = {type = 'lsp'}", "pw.ping: LSP ping exists only in MPLS"},
        {l2tp() + "sublayer = 'none'\ncc = 'v-bit'", "needs a sublayer"},
        {l2tp() + "sublayer = 'atm'\ncontrol_word = false", "contradicts control_word"},
        {l2tp() + "sublayer = 'atm'\nac = {port = 'core', vlan = 1}", "cannot carry"},
        {l2tp() + "local_cookie = '010203'", "8 or 16 hex digits"},
        {l2tp() + "draft_avp = {bfd_type = 1, icmp_type = 1}", "must differ"},
        {l2tp() + "draft_avp = {bfd_type = 1, icmp_type = 2}\ncv = 'bfd-udp'", "has no AVP"},
    });
}

TEST(Pw, RefusesSessionsAndDiscriminatorsUsedTwice) {
    const std::string ten = l2tp() + "count = 10\n";
    expect_refused({
        {ten + session("b", 50, 109, 500), "local_session: 109 is already used"},
        {ten + session("b", 50, 500, 209), "remote_session: 209 is already used"},
        {ten + session("b", 50, 4294967295, 500) + "count = 2", "reaches 4294967296"},
        {l2tp() + "count = 262145", "262145 L2TPv3 PWs, and a node has at most 262144"},
        {l2tp() + "count = 100\n" + peer("pe3") + pw("b", 1, 16, 16, "pe3") + "count = 1048560",
         "a node has at most 1048576"},
        {mpls() + "count = 3\nsbfd = {discriminator = 7}\n" + second_pw() +
             "sbfd = {discriminator = 9}",
         R"(pw.sbfd.discriminator: 9 is already used by pw "acme")"},
        {mpls() + "count = 2\nsbfd = {discriminator = 4294967295}", "reaches 4294967296"},
        {mpls() + "count = 2\nsbfd = {target = 4294967295}", "reaches 4294967296"},
    });
}

TEST(Pw, RefusesChecksThatCannotWork) {
    const std::string flow = "oam_flow = {source = '::1', destination = '::2', vlan = 1}\n";
    const std::string v6 = node() + port() + peer("pe2", "::2") + "local_address = '::1'\n" + pw();
    expect_refused({
        {mpls() + "sbfd = {}", "is required, unless there is a target"},
        {mpls() + "cv = 'lsp-ping'\nping = {type = 'icmp'}", R"(add "icmp-ping")"},
        {mpls() + "ping = {interval = '1.9ms'}", "half of node.ping_rate_per_pw (1000)"},
        {mpls() + "count = 10001\nping = {}", "10001 pings a second in all"},
        {mpls() + "lsp_ping_fec = 'fec129'", "needs the fec129 table"},
        {v6 + "lsp_ping_fec = 'fec128-old'", "has no IPv6 form"},
        {mpls() + "fec129 = {agi = '65536:65536', local_aii = 1, remote_aii = 2}",
         "a route distinguisher"},
        {mpls() + "fec129 = {local_aii = '1:2', remote_aii = 2}", "GLOBAL-ID:PREFIX:AC-ID"},
        {mpls() + flow, "pw.oam_flow: has no effect"},
        {mpls() + flow + "control_word = false\ncc = 'gal'\nflow_label = true", "has no effect"},
        {mpls() + flow + "cc = 'offset'", "64 bytes cannot hold"},
        {mpls() + "cc = 'offset'\noffset_size = 66", "not a multiple of 4"},
        {mpls() + "offset_size = 64", "has no effect"},
        {mpls() + "oam_flow = {source = '::1', destination = '10.0.0.1'}", "must be IPv6"},
        {mpls() + "oam_flow = {source = '::1', destination = '::2', protocol = '256'}",
         "is not a protocol"},
    });
}

TEST(Pw, RefusesCircuitsThatOverlap) {
    const std::string first = port("c") + mpls();
    const std::string whole = "ac = {port = 'c'}\n";
    const std::string tagged = "ac = {port = 'c', vlan = 10}\n";
    expect_refused({
        {first + tagged + second_pw() + tagged, R"(pw.ac.vlan: 10 is already used by pw "acme")"},
        {first + whole + second_pw() + whole, R"(already the circuit of pw "acme")"},
        {first + whole + second_pw() + tagged, R"(already the circuit of pw "acme")"},
        {first + tagged + second_pw() + whole, R"("c" is already used by pw "acme")"},
        {first + whole + "count = 2", "pw.ac.vlan: is required with count = 2"},
        {first + tagged + "count = 4086", "reaches 4095"},
        {mpls() + "ac = {port = 'core'}", R"(already used by peer "pe2")"},
        {base() + "vlan = [10, 20]\n" + pw() + "ac = {port = 'core', vlan = 10}",
         R"(10 is already used by peer "pe2")"},
        {mpls() + "ac = {vlan = 1}", "pw.ac.port: is required"},
    });
}

TEST(KeyChain, IsReadAndResolved) {
    const Config config = load(keychain("{id = 0, type = 'md5', secret = 'ab'},"
                                        "{id = 9, type = 'sha1', hex_secret = '00fF'}") +
                               "send_key = 9\n" + port() + peer() + "bfd = {keychain = 'k'}\n" +
                               pw() + "bfd = {keychain = 'k'}");
    const bfd::Key first{0, bfd::AuthType::md5, 2, {'a', 'b'}};
    const bfd::Key second{9, bfd::AuthType::sha1, 2, {0, 0xff}};
    EXPECT_EQ(config.keychains[0].keys, (bfd::KeyChain{2, 1, {first, second}}));
    EXPECT_EQ(config.peers[0].bfd->keychain, 0U);
    EXPECT_EQ(config.pws[0].bfd_keychain, 0U);
}

TEST(KeyChain, RefusesWrongKeys) {
    const std::string key = "{id = 1, type = 'md5', secret = 'a'}";
    expect_refused({
        {keychain(""), "needs at least one key"},
        {keychain(key + ',' + key), "1 is already the id of a key"},
        {keychain(key) + "send_key = 2", "send_key: is not the id"},
        {keychain("{id = 1, type = 'md5'}"), "secret: is required"},
        {keychain("{id = 1, type = 'md5', secret = ''}"), "1 to 16 bytes"},
        {keychain("{id = 1, type = 'sha1', secret = '123456789012345678901'}"), "1 to 20 bytes"},
        {keychain("{id = 1, type = 'md5', secret = 'a', hex_secret = '00'}"), "together with"},
        {mpls() + "bfd = {keychain = 'k'}", R"(no keychain is named "k")"},
    });
}

TEST(KeyChain, NoErrorShowsASecret) {
    for (const char* keys : {
             "'7777'",
             "{id = 1, type = '7777', secret = 'a'}",
             "{id = 1, type = 'md5', secret = 7777}",
             "{id = 1, type = 'md5', secret = '77777777777777777'}",
             "{id = 1, type = 'md5', hex_secret = '7777x'}",
             "{id = 1, type = 'md5', secret = '7777}",
             "{id = 1, type = 'md5', secret = t7777}",
             "{id = 1, type = 'md5', secret = 777777777777777777777777}",
             "{id = 1, type = 'md5', secret = '''\n7777''' x}",
             "\n{id = 1, type = 'md5', pass = '7777' x}",
         }) {
        const auto errors = messages(load_text(keychain(keys), "f"));
        EXPECT_THAT(errors, ElementsAre(testing::Not(HasSubstr("777")))) << keys;
    }
}

}  // namespace
}  // namespace pwoam::config

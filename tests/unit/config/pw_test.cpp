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

std::string link(std::string_view name, std::string_view type, std::string_view local) {
    return fmt::format("[[link]]\nname = '{}'\ntype = '{}'\nlocal = '{}'\nremote = '127.0.0.1:9'\n",
                       name, type, local);
}

// It ends inside the Frame Relay link.
std::string with_links(const std::string& start = base()) {
    return start + port("cust") + link("atm0", "atm", "127.0.0.1:1") +
           link("fr0", "frame-relay", "0.0.0.0:2");
}

TEST(Links, ReadEndpointsAndLmi) {
    using namespace std::chrono_literals;
    const Config config =
        load(with_links() +
             "interface = 'eth2'\nlmi = {type = 'ANSI', role = 'both', t391 = '5s', "
             "t392 = '7s', n391 = 2, n392 = 5, n393 = 5, async = false}\n"
             "[[link]]\nname = 'v6'\ntype = 'atm'\nlocal = '[::1]:2'\nremote = '[::1]:3'");
    EXPECT_EQ(config.links[1].lmi,
              (ac::LmiSettings{ac::LmiType::ansi, ac::LmiRole::both, 5s, 7s, 2, 5, 5, false}));
    EXPECT_EQ(config.links[1].interface, "eth2");
    EXPECT_EQ(to_string(config.links[1].local), "0.0.0.0:2");
    EXPECT_EQ(to_string(config.links[2].remote), "[::1]:3");
    expect_refused({
        {with_links() + link("b", "atm", "127.0.0.1:1"), R"(already used by link "atm0")"},
        {with_links() + link("b", "atm", "127.0.0.1:2"), R"(0.0.0.0:2 is already used by link)"},
        {base() + link("b", "atm", "127.0.0.1:9"), "link.remote: must differ from local"},
        {base() + link("b", "atm", "[::1]:1"), "link.remote: must be IPv6"},
        {base() + link("b", "atm", "127.0.0.1"), "f:13: link.local: expected an address and a"},
        {base() + link("b", "atm", "::1:5000"), "expected an address and a UDP port"},
        {base() + link("b", "atm", "127.0.0.1:65536"), "expected an address and a UDP port"},
        {base() + link("b", "atm", "127.0.0.1:1") + "lmi = {}", "link.lmi: is for Frame Relay"},
        {with_links() + "lmi.n392 = 5", "link.lmi.n392: the link could never fail"},
        {with_links() + "lmi.n393 = 2", "link.lmi.n393: the link could never fail"},
        {base() + link("b", "fr", "127.0.0.1:1") + pw() + "ac = {link = 'b', dlci = 16}",
         "link.type"},
    });
}

TEST(Circuits, OfEveryKindAreRead) {
    using namespace std::chrono_literals;
    const Config config = load(
        with_links() + pw() +
        "type = 'atm-cell'\ncells = {cc = 'expect', interface_status = true}\n"
        "ac = {link = 'atm0', vpi = 1, vci = 32, cc = 'send', segment = true, loopback = '5s'}\n" +
        pw("b", 2, 101, 201) + "type = 'aal5-pdu'\nac = {link = 'atm0', vci = 32}\n" +
        pw("c", 3, 102, 202) + "type = 'ip'\nac = {link = 'fr0', dlci = 1007}\n" +
        pw("d", 4, 103, 203) +
        "ac = {port = 'cust', link_loss_forwarding = true, cfm = {level = 3, "
        "mep = 1, remote_mep = 2, domain = 'd', association = 'a', interval = '3.33ms'}}");
    EXPECT_EQ(config.pws[0].ac->f5, (ac::F5Settings{true, false, true, 5s}));
    EXPECT_EQ(config.pws[0].cells, (ac::F5Settings{.expects_cc = true}));
    EXPECT_TRUE(config.pws[0].interface_by_status);
    EXPECT_EQ(config.pws[1].ac->kind, ac::Kind::atm);
    EXPECT_EQ(config.pws[2].ac->kind, ac::Kind::frame_relay);
    EXPECT_EQ(config.pws[2].ac->link, 1U);
    EXPECT_EQ(config.pws[2].ac->dlci, 1007);
    EXPECT_TRUE(config.pws[3].ac->link_loss_forwarding);
    EXPECT_EQ(config.pws[3].ac->cfm, (ac::CfmSettings{3, 1, 2, "d", "a", true, 1}));
}

TEST(Circuits, RefuseClashesAndKeysOfAnotherKind) {
    const std::string first = with_links() + pw();
    const std::string second = pw("b", 50, 150, 250);
    const std::string cfm = first + "ac.port = 'cust'\n[pw.ac.cfm]\nmep = 1\n";
    expect_refused({
        {first + "count = 5\nac = {link = 'fr0', dlci = 16}\n" + second +
             "ac = {link = 'fr0', dlci = 20}",
         R"(pw.ac.dlci: 20 is already used by pw "acme")"},
        {first + "ac = {link = 'atm0', vci = 40}\n" + second +
             "ac = {link = 'atm0', vpi = 0, vci = 40}",
         "pw.ac.vci: 40 is already used"},
        {first + "count = 2\nac = {link = 'fr0', dlci = 1007}", "it reaches 1008"},
        {first + "ac = {link = 'atm0', dlci = 16}", "dlci: is for a Frame Relay circuit"},
        {first + "ac = {link = 'fr0', dlci = 16, cc = 'both'}", "cc: is for an ATM circuit"},
        {first + "ac = {link = 'fr0', vlan = 16}", "vlan: is for an Ethernet circuit"},
        {first + "ac = {link = 'fr0'}", "pw.ac.dlci: is required"},
        {first + "ac = {dlci = 16}", "pw.ac.link: is required"},
        {first + "ac = {link = 'fr0', port = 'cust'}", "cannot be given together"},
        {first + "type = 'aal5-sdu'\nac = {link = 'atmO', vci = 32}", R"(did you mean "atm0"?)"},
        {first + "ac = {port = 'cust', vlan = 1, link_loss_forwarding = true}", "whole port down"},
        {first + "type = 'frame-relay'\nac.port = 'cust'", "needs an Ethernet or IP PW"},
        {cfm, "pw.ac.cfm.association: is required"},
        {cfm + "domain = 'd'\nassociation = '" + std::string(44, 'a') + "'", "has room for 44"},
        {cfm + "association = 'a'\ninterval = '2s'", R"(one of "3.3ms")"},
        {cfm + "ccm = false\nremote_mep = 1", "must differ from mep"},
        {cfm + "ccm = false\nlevel = 3\nais_level = 2", "2 is below level"},
    });
}

TEST(PwTypes, NeedTheirEncapsulation) {
    const std::string l2tp = base() +
                             "psn = 'l2tp-ip'\n[[pw]]\nname = 'a'\npeer = 'pe2'\nid = 1\n"
                             "local_session = 1\nremote_session = 1\n";
    EXPECT_EQ(load(l2tp + "type = 'aal5-sdu'").pws[0].sublayer, Sublayer::atm);
    EXPECT_EQ(load(l2tp + "type = 'frame-relay'").pws[0].sublayer, Sublayer::standard);
    expect_refused({
        {l2tp + "type = 'aal5-sdu'\nsublayer = 'default'", R"(needs sublayer = "atm")"},
        {l2tp + "type = 'aal5-pdu'", "is for MPLS only"},
        {l2tp + "status_messages = true", "is for MPLS only"},
        {base() + pw() + "type = 'frame-relay'\ncontrol_word = false", "cannot be false"},
        {base() + pw() + "cells.cc = 'both'", "is for an atm-cell PW"},
    });
}

TEST(Defects, FeaturesAreASwitchOrATable) {
    using namespace std::chrono_literals;
    const auto with = [](const char* keys) { return load(base() + pw() + keys).pws[0]; };
    EXPECT_FALSE(with("dampening = false").damper.is_on());
    EXPECT_FALSE(with("").status_messages);
    EXPECT_EQ(with("status_messages = true").status_messages, StatusMessages{});
    EXPECT_EQ(with("status_messages = {refresh = '0s', acknowledge = false}").status_messages,
              (StatusMessages{0s, false}));
    EXPECT_EQ(with("hold_down = '2s'\ndampening.half_life = '1min'").damper,
              (defect::DamperSettings{2s, defect::Dampening{1min, 3, 1, 4min}}));
    expect_refused({
        {base() + pw() + "dampening = 1", "expected true, false or a table"},
        {base() + pw() + "dampening.reuse = 3", "must be less than suppress"},
        {base() + pw() + "dampening.max_suppress = '20s'", "too short ever to suppress"},
        {base() + pw() + "status_messages = true\ncv = 'bfd-raw-status'", "choose one"},
    });
}

}  // namespace
}  // namespace pwoam::config

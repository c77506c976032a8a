# SPDX-License-Identifier: BSD-3-Clause
"""The S-BFD reflector and initiator against a scripted peer (RFC 7880, RFC 7881, RFC 7885)."""

import dataclasses
import ipaddress

import pytest
from scapy.layers.inet import UDP

from harness import config
from harness.frames import ADMIN_DOWN, CHANNEL_SBFD, DEMAND, DOWN, FINAL, POLL, UP, Bfd
from harness.peer import Listener, Peer, facing_scapy
from harness.pseudowire import Pseudowire, numbered
from harness.tunnels import checksums_hold, ip_header, parse_ip, ttl_of
from harness.wait import wait_for

pytestmark = pytest.mark.root

SBFD_PORT, INITIATOR_PORT, TARGET = 7784, 50001, 0x7A26E7
FORMS = [Pseudowire("raw", cv=("bfd-raw", "sbfd-raw")),
         Pseudowire("udp", cv=("bfd-udp", "sbfd-udp")),
         Pseudowire("udp6", cc="ttl", cv=("bfd-udp", "sbfd-udp"), control_word=False, v6=True),
         Pseudowire("offset", "mpls-udp", "offset", cv=("bfd-raw", "sbfd-raw")),
         Pseudowire("l2tp-raw", "l2tp-udp", cv=("bfd-udp", "sbfd-raw"), v6=True),
         Pseudowire("l2tp-udp", "l2tp-ip", cv=("bfd-raw", "sbfd-udp"))]
NAMES = [pw.name for pw in FORMS]
CASES = numbered(*FORMS, *[Pseudowire(name, cv=("sbfd-raw",))
                           for name in ("resting", "one-shot", "lost", "excused")])


def discriminator(pw):
    return 0xD15C00 + pw.id


for each in CASES.values():
    each.keys = {"sbfd": config.timers(
        discriminator=discriminator(each), target=TARGET + each.id, min_interval="20ms",
        in_service=each.name != "resting", continuous=each.name != "one-shot")}


@pytest.fixture(scope="module")
def link(module_lab):
    return facing_scapy(module_lab, CASES.values())


def request_for(pw, **fields):
    """RFC 7880 section 7.3.2."""
    return Bfd(**{"flags": DEMAND, "yours": discriminator(pw), "multiplier": 5,
                  "desired_tx_us": 123_000, "required_rx_us": 0, **fields})


def wrap(pw, packet, header=None, ports=(INITIATOR_PORT, SBFD_PORT)):
    if "sbfd-raw" in pw.cv:
        return pw.wrap_message(CHANNEL_SBFD, bytes(packet))
    return pw.wrap_ip((header or pw.unroutable()) / UDP(sport=ports[0], dport=ports[1])
                      / bytes(packet))


def listener(wire, pw, requests, answer=None):
    """Hears (S-BFD packet, IP packet or None): the daemon's requests, or its replies."""
    def pick(frame):
        if "sbfd-raw" in pw.cv:
            packet, message = None, pw.unwrap_message(frame, CHANNEL_SBFD)
        else:
            packet, message = pw.unwrap_udp(frame, SBFD_PORT) or (None, None)
        if message and bool(Bfd.parse(message).flags & DEMAND) == requests:
            return Bfd.parse(message), packet and parse_ip(packet)
        return None

    return Listener(wire, pick, answer)


def reflection(pw, state=UP):
    """RFC 7880 section 7.2.2 and RFC 7881 section 6.1."""
    def answer(heard):
        request, packet = heard
        reply = dataclasses.replace(
            request, state=state, diagnostic=0, flags=FINAL if request.flags & POLL else 0,
            mine=request.yours, yours=request.mine, required_rx_us=50_000)
        if not packet:
            return wrap(pw, reply)
        return wrap(pw, reply, ip_header(pw.inner_addresses[1], packet.src),
                    (SBFD_PORT, packet[UDP].sport))

    return answer


def wait_initiator(daemon, name, **expected):
    return daemon.wait_pw(name, sbfd={"initiator": expected})


@pytest.mark.parametrize("name", NAMES)
def test_reflector_answers(link, name):
    _, wire = link
    pw = CASES[name]
    with listener(wire, pw, requests=False) as replies:
        wire.send(wrap(pw, request_for(pw)))
        wire.send(wrap(pw, request_for(pw, state=UP, flags=DEMAND | POLL)))
        (plain, packet), (final, _) = replies.take(2)
    assert plain == Bfd(state=UP, mine=discriminator(pw), yours=Bfd.mine, multiplier=5,
                        desired_tx_us=123_000, required_rx_us=20_000)
    assert final == dataclasses.replace(plain, flags=FINAL)
    if "sbfd-udp" in pw.cv:
        assert [packet.src, packet.dst] == pw.inner_addresses
        assert (packet[UDP].sport, packet[UDP].dport) == (SBFD_PORT, INITIATOR_PORT)
        assert ttl_of(packet) == 255 and checksums_hold(packet)


def test_reflector_out_of_service_answers_admin_down(link):
    _, wire = link
    pw = CASES["resting"]
    with listener(wire, pw, requests=False) as replies:
        wire.send(wrap(pw, request_for(pw)))
        (reply, _), = replies.take()
    assert (reply.state, reply.mine, reply.yours) == (ADMIN_DOWN, discriminator(pw), Bfd.mine)


@pytest.mark.parametrize("reason, name, fields, source_port", [
    ("sbfd-discriminator", "raw", {"yours": 99}, None),
    ("sbfd-discriminator", "raw", {"yours": discriminator(CASES["udp"])}, None),
    ("bfd-multiplier", "raw", {"multiplier": 0}, None),
    ("bfd-length", "udp", {"length": 60}, INITIATOR_PORT),
    ("sbfd-loop", "udp", {}, SBFD_PORT)])
def test_reflector_answers_no_bad_request(link, reason, name, fields, source_port):
    daemon, wire = link
    pw = CASES[name]
    with listener(wire, pw, requests=False) as replies:
        with daemon.dropping({reason: 1}):
            wire.send(wrap(pw, request_for(pw, **fields), ports=(source_port, SBFD_PORT)))
        wire.send(wrap(pw, request_for(pw, mine=2)))
        assert [reply.yours for reply, _ in replies.take()] == [2]


def test_reply_is_never_reflected(link):
    _, wire = link
    pw = CASES["raw"]
    with listener(wire, pw, requests=False) as replies:
        wire.send(wrap(pw, request_for(pw, flags=0)))
        wire.send(wrap(pw, request_for(pw, mine=2)))
        assert [reply.yours for reply, _ in replies.take()] == [2]


@pytest.mark.parametrize("name", NAMES)
def test_initiator_comes_up_beside_bfd(link, name):
    daemon, wire = link
    pw = CASES[name]
    with listener(wire, pw, True, reflection(pw)) as requests, Peer(wire, pw) as peer:
        peer.bring_up()
        daemon.wait_pw(name, state="up", defects=[], cv=list(pw.cv), bfd={"state": "up"},
                       sbfd={"initiator": {"state": "up", "tx_interval_us": 100_000}})
        heard = wait_for(requests.heard.copy, lambda items: items[-1][0].state == UP)
    assert heard[0][0].state == DOWN
    for request, packet in heard:
        assert (request.yours, request.multiplier) == (TARGET + pw.id, 10)
        assert (request.required_rx_us, request.required_echo_us) == (0, 0)
        assert request.mine not in (0, peer.packet.yours)
        if "sbfd-udp" in pw.cv:
            destination = ipaddress.ip_address(packet.dst)
            assert (destination.ipv4_mapped if packet.version == 6 else destination).is_loopback
            assert (packet.src, ttl_of(packet)) == (pw.inner_addresses[0], 255)
            assert packet[UDP].sport == heard[0][1][UDP].sport >= 49152
            assert packet[UDP].dport == SBFD_PORT and checksums_hold(packet)


def test_silent_reflector_is_a_failure(link):
    daemon, wire = link
    pw = CASES["lost"]
    with listener(wire, pw, True, reflection(pw)):
        daemon.wait_pw("lost", state="up", verified=True,
                       sbfd={"initiator": {"detection_time_us": 1_000_000}})
    shown = wait_initiator(daemon, "lost", state="down", failures=1)
    assert shown["state"] == "down" and shown["defects"] and "S-BFD" in shown["reason"]


def test_reflector_out_of_service_is_no_failure_and_slows_the_initiator(link):
    daemon, wire = link
    pw = CASES["excused"]
    with listener(wire, pw, True, reflection(pw)) as requests:
        wait_initiator(daemon, "excused", state="up")
        requests.answer = reflection(pw, ADMIN_DOWN)
        wait_initiator(daemon, "excused", state="down", down_events=1, failures=0,
                       tx_interval_us=lambda interval: interval >= 1_000_000)


def test_one_shot_ping(link):
    daemon, wire = link
    pw = CASES["one-shot"]
    assert not any(pw.arrival(frame) for frame in wire.frames.copy())
    with listener(wire, pw, True, reflection(pw)) as requests:
        result = daemon.ask("ping one-shot sbfd count 3 interval 10ms timeout 10s")
        assert (result["sent"], result["received"]) == (3, 3)
        assert [request.yours for request, _ in requests.take()] == [TARGET + pw.id] * 3

        requests.answer = reflection(pw, ADMIN_DOWN)
        probe, = daemon.ask("ping one-shot sbfd count 1 timeout 10s", expect=1)["probes"]
        assert probe["result"] == "error" and probe["detail"]

# SPDX-License-Identifier: BSD-3-Clause
"""The metrics and the alert rules, judged by Prometheus and promtool."""

import contextlib
import json
import re
import socket
import urllib.error
import urllib.parse
import urllib.request

import pytest

from harness import config
from harness.lab import bring_up
from harness.process import REPOSITORY, run
from harness.wait import DEADLINE_S, wait_for

RULES = REPOSITORY / "monitoring" / "pwoam.rules.yml"
ODD_NAME = 'a"}\\n\\客户'


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def get(port, path="/metrics", host="127.0.0.1", data=None):
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(f"http://{host}:{port}{path}", data, DEADLINE_S) as response:
        return response.read().decode()


def samples(text):
    rows = [line.rsplit(" ", 1) for line in text.splitlines() if not line.startswith("#")]
    assert len(dict(rows)) == len(rows), "a series is repeated"
    return {series: float(value) for series, value in rows}


def listeners(daemon):
    pid = daemon.process.child.pid
    return [line.split()[3] for line in run("ss", "-Hltnp").stdout.splitlines()
            if f"pid={pid}," in line]


def looped(lab, **metrics):
    return lab.daemon({**config.looped_pe(), "metrics": metrics})


class Prometheus:
    def __init__(self, lab, targets):
        self.port = free_port()
        settings = lab.folder / "prometheus.yml"
        settings.write_text(json.dumps({
            "global": {"scrape_interval": "1s", "evaluation_interval": "250ms"},
            "rule_files": [str(RULES)],
            "scrape_configs": [{"job_name": "pwoam", "static_configs": [
                {"targets": [f"127.0.0.1:{port}"], "labels": {"instance": name}}
                for name, port in targets.items()]}]}))
        lab.process("prometheus", ["prometheus", f"--config.file={settings}",
                                   f"--storage.tsdb.path={lab.folder}/data",
                                   f"--web.listen-address=127.0.0.1:{self.port}"])

    def query(self, expression):
        """The labels of each series; None until the server is ready."""
        with contextlib.suppress(OSError):
            reply = get(self.port, "/api/v1/query?query=" + urllib.parse.quote(expression))
            return [row["metric"] for row in json.loads(reply)["data"]["result"]]

    def pws_down_alerts(self):
        alerts = json.loads(get(self.port, "/api/v1/alerts"))["data"]["alerts"]
        return sorted((alert["state"], alert["annotations"]["summary"]) for alert in alerts
                      if alert["labels"]["alertname"] == "PwoamPwsDown")


def test_prometheus_fires_on_a_fault_and_resolves(lab):
    near, far = lab.pair(lambda side: [config.pw(side), config.pw(side, ODD_NAME, 2)])
    ports = {pe.name: free_port() for pe in (near, far)}
    for pe in (near, far):
        pe.config["metrics"] = {"listen": ports[pe.name], "per_pw": True}
    bring_up(near, far)
    prometheus = Prometheus(lab, ports)
    up = wait_for(lambda: prometheus.query("pwoam_pw_up == 1"), lambda rows: len(rows or []) == 4)
    assert {row["pw"] for row in up} == {"acme", ODD_NAME}
    assert prometheus.query("ALERTS") == []

    near.ask("fault pw acme drop-tx")
    wait_for(prometheus.pws_down_alerts,
             [("firing", f"PWs down from {pe.name} to far: 1") for pe in (near, far)])
    assert [row["instance"] for row in
            prometheus.query('pwoam_defect_pws{defect="pw-forward"} == 1')] == [far.name]
    text = get(ports[far.name])
    run("promtool", "check", "metrics", input=text)
    assert samples(text)['pwoam_bfd_failures_total{kind="bfd"}'] == 1
    assert samples(text)['pwoam_pw_flaps_total{pw="acme",peer="far"}'] == 1

    near.ask("fault clear acme")
    wait_for(prometheus.pws_down_alerts, [])


def test_promtool_passes_the_rules_and_each_has_a_test():
    tests = RULES.with_name("pwoam.rules.test.yml")
    run("promtool", "check", "rules", "--lint-fatal", RULES)
    run("promtool", "test", "rules", tests)
    assert (set(re.findall(r"alert: (\w+)", RULES.read_text()))
            == set(re.findall(r"alertname: (\w+)", tests.read_text())))


def test_listener_follows_the_configuration(lab):
    pe = lab.daemon(config.looped_pe()).start()
    assert listeners(pe) == []
    port = free_port()
    for listen, host in ((port, "127.0.0.1"), (f"127.0.0.2:{port}", "127.0.0.2"),
                         (f"Localhost:{port}", "127.0.0.1"), (str(port), "127.0.0.1")):
        pe.config["metrics"] = {"listen": listen}
        pe.reload()
        assert listeners(pe) == [f"{host}:{port}"]
        assert "pwoam_pw_up" not in get(port, host=host)
    for status, request in ((404, {"path": "/"}), (405, {"data": b""})):
        with pytest.raises(urllib.error.HTTPError, match=str(status)):
            get(port, **request)
    del pe.config["metrics"]
    pe.reload()
    assert listeners(pe) == []


@pytest.mark.root
def test_default_address_and_others_on_the_same_port(lab):
    namespace = lab.namespace()
    pe = lab.daemon({**config.looped_pe(), "metrics": {}}, namespace=namespace).start()
    assert namespace.run("ss", "-Hltn").split()[3::5] == ["127.0.0.1:9617"]
    for listen, host in (("0.0.0.0:9617", "127.0.0.2"), ("[::]:9617", "127.0.0.1"),
                         ("[::1]:9617", "[::1]")):
        pe.config["metrics"] = {"listen": listen}
        pe.reload()
        assert "pwoam_build_info" in namespace.call(lambda: get(9617, host=host))
    second = lab.daemon(pe.config, namespace=namespace)
    assert "Address already in use" in second.run_to_exit(expect=1).stderr


def test_port_in_use_refuses_the_whole_change(lab):
    port = free_port()
    pe = looped(lab, listen=port).start()
    with socket.create_server(("127.0.0.1", 0)) as taken:
        pe.config["metrics"]["listen"] = other = taken.getsockname()[1]
        pe.config["pw"].append(config.pw(0, "second", 2))
        pe.write_config()
        message = f"metrics.listen: cannot listen on 127.0.0.1:{other}: Address already in use"
        refusal = pe.ctl("reload", expect=None)
        assert refusal.returncode != 0 and message in refusal.stderr
        assert message in lab.daemon(pe.config).run_to_exit(expect=1).stderr
    assert list(pe.pws()) == ["acme"]
    assert samples(get(port))["pwoam_config_last_reload_successful"] == 0
    pe.reload()
    assert samples(get(other))["pwoam_config_last_reload_successful"] == 1


@pytest.mark.parametrize("listen", ["", "pe1:9617", "127.0.0.1", "::1:9617", 0, 65536, True])
def test_bad_address_is_refused(lab, listen):
    assert "listen: " in looped(lab, listen=listen).run_to_exit("--check", expect=2).stderr


def test_per_pw_has_a_limit(lab):
    pe = looped(lab, per_pw=True)
    pe.config["pw"][0]["count"] = 20_001
    assert "at most 20000 PWs, and there are 20001" in pe.run_to_exit("--check", expect=2).stderr


def test_pws_that_are_shut_down_are_not_down(lab):
    near, far = lab.pair()
    for pe in (near, far):
        pe.config["metrics"] = {"listen": free_port()}
    bring_up(near, far)
    near.config["pw"][0]["shutdown"] = True
    near.reload()
    for pe, state in ((near, "shutdown"), (far, "remote-shutdown")):
        wait_for(lambda: samples(get(pe.config["metrics"]["listen"])),
                 {f'pwoam_peer_pws{{peer="far",state="{state}"}}': 1,
                  'pwoam_peer_pws{peer="far",state="down"}': 0,
                  'pwoam_bfd_failures_total{kind="bfd"}': 0})


def test_stuck_scrapers_hold_nobody_up(lab):
    port, count = free_port(), 5000
    pe = looped(lab, listen=port, per_pw=True)
    pe.config["pw"][0].update(count=count, bfd=config.timers(1000))
    pe.start()

    def connect(request):
        client = lab.enter_context(socket.socket())
        client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        client.connect(("127.0.0.1", port))
        client.sendall(request)
        return client

    for request in (b"", b"GET /metr", *[b"GET /metrics HTTP/1.1\r\nHost: pe\r\n\r\n"] * 3):
        connect(request)
    pe.reload()
    text = get(port)
    run("promtool", "check", "metrics", input=text)
    assert sum(series.startswith("pwoam_pw_up{") for series in samples(text)) == count

    # More than the limit of clients wait their turn.
    for client in [connect(b"") for _ in range(40)]:
        client.close()
    assert "pwoam_build_info" in get(port)
    pe.stop()

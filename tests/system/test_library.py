# SPDX-License-Identifier: BSD-3-Clause
"""libpwoam as it is installed, in the example's DPDK loop."""

import os

import pytest
from harness.embedding import pkg_config, start_example
from harness.process import REPOSITORY, run
from harness.wait import wait_for

EXAMPLE = REPOSITORY / "examples" / "dpdk_loop.cpp"


@pytest.fixture(scope="module")
def stage(module_lab):
    folder = module_lab.folder / "stage"
    run("meson", "install", "-C", os.environ.get("PWOAM_BUILD_DIR", REPOSITORY / "build"),
        "--no-rebuild", "--tags", "runtime,devel", "--destdir", folder)
    return folder


def test_only_one_header_and_its_symbols_are_installed(stage):
    assert [header.name for header in stage.rglob("*.hpp")] == ["pwoam.hpp"]
    library = next(stage.rglob("libpwoam.so.0"))
    symbols = run("nm", "--dynamic", "--defined-only", "--demangle", library).stdout.splitlines()
    functions = [line for line in symbols if " A " not in line]
    assert functions
    assert [line for line in functions
            if " pwoam::abi0::Endpoint::" not in line or "Parts" in line] == []


def test_the_example_runs_bfd_with_the_daemon(lab, stage):
    assert len(EXAMPLE.read_text().splitlines()) < 150
    folder = next(stage.rglob("pwoam.pc")).parent
    flags = pkg_config("pwoam", env={**os.environ, "PKG_CONFIG_LIBDIR": str(folder),
                                     "PKG_CONFIG_SYSROOT_DIR": str(stage)})
    daemon, example = start_example(lab, EXAMPLE, [*flags, f"-Wl,-rpath,{folder.parent}"])

    daemon.ctl("fault pw acme drop-tx")
    wait_for(example.log, lambda log: "BFD is down, diagnostic 1" in log)
    daemon.ctl("fault clear acme")
    daemon.wait_all_up()

    assert example.stop() == 0
    daemon.wait_pw(bfd={"remote": {"state": "admin-down"}})

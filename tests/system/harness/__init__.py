# SPDX-License-Identifier: BSD-3-Clause
"""Runs the real binaries, and the peers that judge them. See docs/testing.md."""

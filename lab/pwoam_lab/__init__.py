# SPDX-License-Identifier: BSD-3-Clause
"""pwoam-lab: finds how many sessions are held at each interval with no false alarm."""

"""The process that owns an embedded Ray node: `python -m cluster.head CPUS HOME [HEAD]`, from `cluster.embedded`."""

import os
import shutil
import sys
from pathlib import Path
from typing import Any

from ray._private.node import Node
from ray._private.parameter import RayParams

from cluster.environment import LOOPBACK
from cluster.service import announce, descendants, is_alive, kill, wait_for_release


class _BareNode(Node):
    def start_api_server(self, **options: Any) -> None:
        """Leave out the dashboard's process, which Ray starts for its usage statistics even with no dashboard."""


def start_node(cpus: int, folder: Path, head: str | None) -> Node:
    no_monitoring: dict[str, Any] = {"enable_metrics_collection": False, "task_events_report_interval_ms": 0}
    parameters = RayParams(
        node_ip_address=LOOPBACK,
        num_cpus=cpus,
        num_gpus=0,
        resources={"TPU": 0},  # on finding a TPU, Ray asks the cloud's metadata service about it
        temp_dir=str(folder),
        plasma_store_socket_name=str(folder / "plasma"),
        raylet_socket_name=str(folder / "raylet"),
        include_dashboard=False,
        include_log_monitor=False,  # type: ignore[arg-type]
        no_monitor=True,  # the autoscaler
        _system_config=None if head else no_monitoring,
        gcs_address=head,
    )
    # With the reaper, the node's processes also die if this one is killed.
    return _BareNode(parameters, head=not head, shutdown_at_exit=False, spawn_reaper=True, ray_init_cluster=not head)


def main(cpus: int, home: Path, head: str | None = None) -> None:
    try:
        node = start_node(cpus, home / "ray", head)  # Ray opens its folder to all, so it goes inside a closed one
        announce(node.gcs_address)
        wait_for_release()
    finally:
        # The node holds nothing worth saving, and Ray's own orderly shutdown takes seconds.
        while family := [process for process in descendants(os.getpid()) if is_alive(process)]:
            kill(family)
        shutil.rmtree(home, ignore_errors=True)


if __name__ == "__main__":
    main(int(sys.argv[1]), Path(sys.argv[2]), *sys.argv[3:])
    os._exit(0)

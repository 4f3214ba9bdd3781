"""Run a head and two worker nodes on loopback until told otherwise.

It runs in an environment without this project, as a cluster's nodes may. It writes its addresses to
``cluster.json``, and kills a worker node when ``kill-node`` appears.
"""

import json
import socket
import time
from pathlib import Path

from ray.cluster_utils import Cluster


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


if __name__ == "__main__":
    small = {"object_store_memory": 200_000_000, "node_ip_address": "127.0.0.1"}
    port = free_port()
    head = {"num_cpus": 0, "include_dashboard": True, "dashboard_port": port, **small}
    cluster = Cluster(initialize_head=True, head_node_args=head)
    try:
        # Like separate machines, the nodes unpack uploaded code into folders of their own.
        nodes = [
            cluster.add_node(num_cpus=1, dashboard_agent_listen_port=0, runtime_env_dir_name=name, **small)
            for name in ("first", "second")
        ]
        Path("cluster.tmp").write_text(
            json.dumps({"address": cluster.address, "jobs": f"http://127.0.0.1:{port}"})
        )
        Path("cluster.tmp").replace("cluster.json")
        while not Path("stop").exists():
            if Path("kill-node").exists():
                cluster.remove_node(nodes.pop(), allow_graceful=False)
                Path("kill-node").unlink()
            time.sleep(0.05)
    finally:
        cluster.shutdown()

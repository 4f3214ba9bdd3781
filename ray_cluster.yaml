# A head and autoscaling spot workers on AWS, for Ray's cluster launcher. docs/operations.md has the commands.
# Before the first launch: `make wheel`, and create ~/.ray/auth_token.
cluster_name: capoptix
max_workers: 32
upscaling_speed: 4.0
idle_timeout_minutes: 5

provider:
  type: aws
  region: eu-central-1
  cache_stopped_nodes: false

auth:
  ssh_user: ubuntu

head_node_type: head
available_node_types:
  head:
    # The driver runs here, so the head is on demand and takes no tasks.
    resources: {CPU: 0}
    node_config:
      InstanceType: m7a.xlarge
      BlockDeviceMappings:
        - DeviceName: /dev/sda1
          Ebs: {VolumeSize: 200}
  spot:
    min_workers: 0
    max_workers: 32
    resources: {}
    node_config:
      # 32 cores with AVX-512.
      InstanceType: c7a.8xlarge
      InstanceMarketOptions:
        MarketType: spot

file_mounts:
  ~/capoptix/dist: dist
  ~/capoptix/jobs: jobs
  ~/capoptix/constraints.txt: constraints.txt
  ~/.ray/auth_token: ~/.ray/auth_token

# Every node gets the same Python and pinned packages. The launcher's default image comes with conda.
setup_commands:
  - chmod 600 ~/.ray/auth_token
  - test -x ~/capoptix/env/bin/python || conda create --yes --quiet --prefix ~/capoptix/env python=3.11 pip
  - ~/capoptix/env/bin/pip install --quiet --constraint ~/capoptix/constraints.txt ~/capoptix/dist/capoptix_dist-*.whl
  - ~/capoptix/env/bin/pip install --quiet --force-reinstall --no-deps ~/capoptix/dist/capoptix_dist-*.whl
  - >-
    grep -q capoptix/env ~/.bashrc || echo 'export PATH=~/capoptix/env/bin:$PATH RAY_AUTH_MODE=token
    RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=http://127.0.0.1:9/ MLFLOW_DISABLE_TELEMETRY=true' >> ~/.bashrc

head_setup_commands:
  - ~/capoptix/env/bin/pip install --quiet boto3

# The dashboard, which takes job submissions, stays on the head's loopback: `ray dashboard` tunnels to it.
head_start_ray_commands:
  - ray stop
  - >-
    ulimit -n 65536; RAY_AUTH_MODE=token ray start --head --port=6379 --dashboard-host=127.0.0.1
    --disable-usage-stats --autoscaling-config=~/ray_bootstrap_config.yaml

worker_start_ray_commands:
  - ray stop
  - ulimit -n 65536; RAY_AUTH_MODE=token ray start --address=$RAY_HEAD_IP:6379 --disable-usage-stats

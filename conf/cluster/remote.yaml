# A running Ray cluster. address: host:port of its head, or null for RAY_ADDRESS or the node we are on.
kind: remote
cpus: null
address: null

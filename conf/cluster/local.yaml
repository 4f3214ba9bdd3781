# Ray, embedded in this process and on loopback only. cpus: null uses every core.
kind: local
cpus: null
address: null

# The same tasks, one after another in this process.
kind: serial
cpus: null
address: null

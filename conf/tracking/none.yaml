defaults:
  - local
  - _self_

enabled: false

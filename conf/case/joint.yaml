defaults:
  - /schema/case/joint@_here_
  - _self_

flows:
  hill:
    name: hill
    truth: dns
    importance: 1.0
  duct:
    name: duct
    truth: dns
    transport: LaunderSharmaKE
    noise: 0.01
    secondary_noise: 0.001
    importance: 1.0

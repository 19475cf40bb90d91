name: joint
flows:  # each is a case, with any of its settings and an importance; null drops one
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

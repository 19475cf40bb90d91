# The Closure Challenge's training and validation flows, with attached flows that guard them.
defaults:
  - /schema/case/joint@_here_
  - _self_

balanced: false  # each flow has 1,000 points, so its misfit is in proportion to its score
warm_up: 17
patience: 3
flows:
  alpha_10_9000_3036: &flow
    {name: challenge, flow: alpha_10_9000_3036, noise: 0.01, tolerance: 1.0e-4}
  alpha_05_4071_3036: {<<: *flow, flow: alpha_05_4071_3036}
  alpha_05_7071_2024: {<<: *flow, flow: alpha_05_7071_2024}
  alpha_05_7071_3036: {<<: *flow, flow: alpha_05_7071_3036}
  alpha_05_7071_4048: {<<: *flow, flow: alpha_05_7071_4048}
  alpha_05_10071_3036: {<<: *flow, flow: alpha_05_10071_3036}
  alpha_075: {<<: *flow, flow: alpha_075}
  alpha_10_6000_2024: {<<: *flow, flow: alpha_10_6000_2024}
  alpha_10_6000_3036: {<<: *flow, flow: alpha_10_6000_3036}
  alpha_10_6000_4048: {<<: *flow, flow: alpha_10_6000_4048}
  alpha_10_9000_2024: {<<: *flow, flow: alpha_10_9000_2024}
  alpha_10_9000_4048: {<<: *flow, flow: alpha_10_9000_4048}
  alpha_10_12000_2024: {<<: *flow, flow: alpha_10_12000_2024}
  alpha_10_12000_3036: {<<: *flow, flow: alpha_10_12000_3036}
  alpha_10_12000_4048: {<<: *flow, flow: alpha_10_12000_4048}
  alpha_125: {<<: *flow, flow: alpha_125}
  alpha_15_7929_3036: {<<: *flow, flow: alpha_15_7929_3036}
  alpha_15_10929_2024: {<<: *flow, flow: alpha_15_10929_2024}
  alpha_15_10929_3036: {<<: *flow, flow: alpha_15_10929_3036}
  alpha_15_10929_4048: {<<: *flow, flow: alpha_15_10929_4048}
  alpha_15_13929_3036: {<<: *flow, flow: alpha_15_13929_3036}
  PH_Breuer: {<<: *flow, flow: PH_Breuer, importance: 2.0}
  CBFS: {<<: *flow, flow: CBFS, upwind_turbulence: true, importance: 4.0, role: always}
  AR_1_Ret_180: {<<: *flow, flow: AR_1_Ret_180, importance: 4.0, role: always}
  AR_3_Ret_180: {<<: *flow, flow: AR_3_Ret_180, importance: 4.0, role: always}
  AR_5_Ret_180: {<<: *flow, flow: AR_5_Ret_180, importance: 2.0}
  AR_10_Ret_180: {<<: *flow, flow: AR_10_Ret_180, importance: 2.0}

  # The only duct at another Reynolds number.
  duct_3500:
    name: duct
    truth: dns
    transport: kOmegaSST
    noise: 0.01
    secondary_noise: 0.01
    tolerance: 1.0e-4
    importance: 1.0
    role: always

  channel_550: &channel
    name: channel
    re_tau: 550
    profile: dns
    friction_noise: 0.001
    tolerance: 1.0e-5
    importance: 4.0
    role: always
  channel_2000: {<<: *channel, re_tau: 2000}
  channel_20000: {<<: *channel, re_tau: 20000, profile: baseline, friction_noise: 0.002}
  # Wall functions read k, which no velocity pins down.
  channel_modelled:
    {<<: *channel, re_tau: 5000, profile: baseline, friction_noise: 0.002, walls: modelled}
  plate: &plate
    {name: plate, friction_noise: 0.0007, tolerance: 1.0e-5, importance: 6.0, role: always}
  plate_short: {<<: *plate, reynolds: 2.0e+6, intensity: 0.02, viscosity_ratio: 30.0}

  coarse_alpha_05_4071_3036: &coarse
    {<<: *flow, flow: alpha_05_4071_3036, coarsening: 2, importance: 3.0, role: warm_up}
  coarse_alpha_05_7071_2024: {<<: *coarse, flow: alpha_05_7071_2024}
  coarse_alpha_05_10071_3036: {<<: *coarse, flow: alpha_05_10071_3036}
  coarse_alpha_10_6000_4048: {<<: *coarse, flow: alpha_10_6000_4048}
  coarse_alpha_10_12000_2024: {<<: *coarse, flow: alpha_10_12000_2024}
  coarse_alpha_15_7929_3036: {<<: *coarse, flow: alpha_15_7929_3036}
  coarse_alpha_15_13929_3036: {<<: *coarse, flow: alpha_15_13929_3036}
  coarse_PH_Breuer: {<<: *coarse, flow: PH_Breuer, importance: 2.0}

  alpha_05_10071_4048: {<<: *flow, flow: alpha_05_10071_4048, role: validation}
  alpha_05_10071_2024: {<<: *flow, flow: alpha_05_10071_2024, role: validation}
  alpha_15_7929_4048: {<<: *flow, flow: alpha_15_7929_4048, role: validation}
  alpha_15_7929_2024: {<<: *flow, flow: alpha_15_7929_2024, role: validation}
  AR_7_Ret_180: {<<: *flow, flow: AR_7_Ret_180, role: validation}

# Published figures in %, as [AUROC, accuracy, AUDRC], from Brogueira and Figueiredo, "Bivariate
# Causal Discovery Using Rate-Distortion MDL: An Information Dimension Approach".
# Reports quote a row beside a run whose settings, apart from defaults, are the row's `settings`.
# `paper` holds what the paper's run had in addition; beside a run without it, reports say so.
rows:
  - name: RDMDL-FD
    settings: {}
    paper: {distortion.factor: 1.9, distortion.on_zero: infinite}
    figures: {tuebingen: [82.0, 71.9, 86.6]}
    dominance: [38.2, 16.2, 15.8, 4.8, 8.1, 1.7, 8.3, 6.9]
  - name: RDMDL-FD
    settings: {}
    paper: {distortion.divisor: 1}
    figures:
      ce_cha: [62.7, 60.7]
      ce_gauss: [64.7, 58.7]
      ce_multi: [97.0, 89.3]
      ce_net: [75.2, 68.3]
      an: [51.2, 49.0]
      an_s: [43.3, 45.0]
      ls: [49.0, 47.0]
      ls_s: [13.4, 17.0]
      mn_u: [0.9, 6.0]
      sim: [53.6, 47.0]
      sim_c: [59.6, 57.0]
      sim_g: [59.4, 55.0]
      sim_ln: [87.2, 77.0]
  - name: RDMDL-R
    settings: {distortion: rice}
    figures: {tuebingen: [74.7, 68.0, 79.1]}
    dominance: [23.3, 21.5, 11.3, 7.6, 7.4, 12.0, 4.8, 12.2]
  - name: RDMDL-R
    settings: {distortion: rice}
    paper: {distortion.divisor: 1}
    figures:
      ce_cha: [64.2, 60.3]
      ce_gauss: [64.5, 59.0]
      ce_multi: [96.5, 88.3]
      ce_net: [81.1, 72.0]
      an: [84.5, 74.0]
      an_s: [52.3, 51.0]
      ls: [77.0, 68.0]
      ls_s: [6.9, 13.0]
      mn_u: [1.3, 7.0]
      sim: [61.9, 56.0]
      sim_c: [66.9, 65.0]
      sim_g: [66.2, 57.0]
      sim_ln: [91.4, 79.0]
  - name: RDMDL-Sc
    settings: {distortion: scott}
    figures: {tuebingen: [76.3, 67.4, 81.7]}
    dominance: [27.1, 26.4, 10.6, 4.8, 7.4, 3.2, 10.0, 10.5]
  - name: RDMDL-Sc
    settings: {distortion: scott}
    paper: {distortion.divisor: 1}
    figures:
      ce_cha: [63.7, 59.3]
      ce_gauss: [69.4, 62.7]
      ce_multi: [96.9, 89.0]
      ce_net: [77.5, 69.3]
      an: [58.6, 52.0]
      an_s: [34.7, 34.0]
      ls: [53.5, 51.0]
      ls_s: [4.8, 12.0]
      mn_u: [0.8, 4.0]
      sim: [58.1, 53.0]
      sim_c: [63.9, 62.0]
      sim_g: [60.1, 54.0]
      sim_ln: [88.6, 78.0]
  - name: RDMDL-St
    settings: {distortion: sturges}
    figures: {tuebingen: [75.3, 68.0, 80.1]}
    dominance: [23.3, 21.5, 11.3, 7.6, 7.4, 12.0, 4.8, 12.2]
  - name: RDMDL-St
    settings: {distortion: sturges}
    paper: {distortion.divisor: 1}
    figures:
      ce_cha: [64.0, 60.3]
      ce_gauss: [65.1, 59.0]
      ce_multi: [96.5, 88.3]
      ce_net: [81.7, 72.3]
      an: [86.8, 76.0]
      an_s: [53.7, 51.0]
      ls: [78.5, 69.0]
      ls_s: [5.8, 13.0]
      mn_u: [1.4, 7.0]
      sim: [62.8, 56.0]
      sim_c: [67.6, 66.0]
      sim_g: [66.4, 58.0]
      sim_ln: [91.6, 79.0]
  - name: RDMDL-FD, continuous pairs
    settings: {filter.min_distinct: 0.3333}
    paper: {distortion.factor: 1.9, distortion.on_zero: infinite}
    figures: {tuebingen: [84.5]}
  - name: RDMDL-FD, continuous pairs, L(X) alone
    settings: {filter.min_distinct: 0.3333, score: cause_only}
    paper: {distortion.factor: 1.9, distortion.on_zero: infinite}
    figures: {tuebingen: [73]}
  - name: bQCD, L(X) alone
    settings: {score: cause_only, cause: quantile}
    figures: {tuebingen: [54.7]}
  - name: COMIC, L(X) alone
    settings: {score: cause_only, cause: gaussian, scaling: standardize}
    figures: {tuebingen: [55.6]}
  - name: GPI, L(X) alone
    settings: {score: cause_only, cause: gmm, scaling: none}
    figures: {tuebingen: [49.0]}
  - name: SLOPE, L(X) alone
    settings: {score: cause_only, cause: resolution, cause.cap: null, scaling: standardize}
    figures: {tuebingen: [53.7]}
  - name: ANM
    settings: {method: anm}
    figures:
      tuebingen: [61.9, 60.4, 62.9]
      ce_cha: [34.3, 40.0]
      ce_gauss: [43.3, 45.3]
      ce_multi: [48.7, 51.0]
      ce_net: [56.3, 59.0]
      an: [52.8, 51.2]
      an_s: [52.9, 55.8]
      ls: [59.4, 57.8]
      ls_s: [52.3, 57.8]
      mn_u: [63.5, 62.2]
      sim: [49.1, 46.3]
      sim_c: [47.8, 43.6]
      sim_g: [27.5, 37.2]
      sim_ln: [60.7, 56.2]
  - name: bQCD
    settings: {method: bqcd}
    figures:
      tuebingen: [71.1, 69.6, 70.1]
      ce_cha: [56.3, 55.0]
      ce_gauss: [48.1, 54.3]
      ce_multi: [53.2, 49.0]
      ce_net: [90.7, 81.3]
      an: [100.0, 100.0]
      an_s: [90.5, 83.0]
      ls: [100.0, 100.0]
      ls_s: [100.0, 100.0]
      mn_u: [100.0, 100.0]
      sim: [69.9, 68.0]
      sim_c: [80.8, 77.0]
      sim_g: [71.7, 67.0]
      sim_ln: [91.9, 87.0]
  - name: CAM
    settings: {method: cam}
    paper: {method.criterion: winner}
    figures:
      tuebingen: [46.6, 52.3, 43.1]
      ce_cha: [58.6, 53.3]
      ce_gauss: [30.0, 25.0]
      ce_multi: [38.3, 35.3]
      ce_net: [81.6, 78.3]
      an: [100.0, 100.0]
      an_s: [100.0, 100.0]
      ls: [99.9, 98.0]
      ls_s: [36.9, 52.0]
      mn_u: [81.2, 86.0]
      sim: [62.3, 56.0]
      sim_c: [64.3, 62.0]
      sim_g: [88.2, 82.0]
      sim_ln: [86.0, 87.0]
  - name: CDCI
    settings: {method: cdci}
    figures:
      tuebingen: [60.7, 61.5, 55.0]
      ce_cha: [72.2, 66.7]
      ce_gauss: [91.7, 83.0]
      ce_multi: [95.7, 90.0]
      ce_net: [91.8, 80.7]
      an: [100.0, 100.0]
      an_s: [99.1, 95.0]
      ls: [100.0, 100.0]
      ls_s: [98.9, 95.0]
      mn_u: [99.5, 95.0]
      sim: [87.2, 81.0]
      sim_c: [84.1, 72.0]
      sim_g: [81.2, 73.0]
      sim_ln: [85.0, 76.0]
  - name: CDS
    settings: {method: cds}
    figures:
      tuebingen: [59.0, 60.5, 57.8]
      ce_cha: [69.2, 71.0]
      ce_gauss: [90.6, 84.0]
      ce_multi: [41.2, 43.7]
      ce_net: [88.6, 78.3]
      an: [100.0, 99.0]
      an_s: [99.9, 99.0]
      ls: [84.7, 76.0]
      ls_s: [1.3, 5.0]
      mn_u: [71.7, 70.0]
      sim: [82.1, 71.0]
      sim_c: [84.7, 76.0]
      sim_g: [79.7, 73.0]
      sim_ln: [78.5, 65.0]
  - name: CGNN
    settings: {method: cgnn}
    paper: {method.runs: 3, method.steps: 10, method.draws: 2, method.max_rows: 324}
    figures:
      tuebingen: [61.6, 61.5, 69.6]
      ce_cha: [55.5, 56.0]
      ce_gauss: [37.4, 42.3]
      ce_multi: [80.1, 68.0]
      ce_net: [60.0, 56.3]
      an: [77.9, 67.0]
      an_s: [89.8, 81.0]
      ls: [78.8, 70.0]
      ls_s: [86.6, 75.0]
      mn_u: [2.7, 8.0]
      sim: [42.0, 42.0]
      sim_c: [51.3, 53.0]
      sim_g: [84.9, 73.0]
      sim_ln: [77.7, 68.0]
  - name: FOM
    settings: {method: fom}
    paper: {method.scale: none, method.residuals: crossed}
    figures:
      tuebingen: [45.1, 45.5, 40.9]
      ce_cha: [42.0, 44.3]
      ce_gauss: [56.1, 53.0]
      ce_multi: [10.4, 20.0]
      ce_net: [27.0, 35.0]
      an: [94.9, 86.0]
      an_s: [100.0, 100.0]
      ls: [92.9, 93.0]
      ls_s: [99.3, 99.0]
      mn_u: [100.0, 100.0]
      sim: [51.1, 52.0]
      sim_c: [46.2, 45.0]
      sim_g: [25.1, 33.0]
      sim_ln: [36.9, 43.0]
  - name: GPI
    settings: {method: gpi}
    paper: {method.prior: false, method.barrier: 10, method.max_rows: 400}
    figures:
      tuebingen: [68.1, 68.7, 67.0]
      ce_cha: [64.9, 62.4]
      ce_gauss: [89.1, 83.2]
      ce_multi: [72.2, 71.5]
      ce_net: [88.8, 81.3]
      an: [79.2, 85.5]
      an_s: [62.4, 62.5]
      ls: [72.8, 83.6]
      ls_s: [73.8, 70.9]
      mn_u: [85.7, 80.7]
      sim: [88.3, 83.7]
      sim_c: [92.4, 85.6]
      sim_g: [90.1, 80.4]
      sim_ln: [92.8, 84.5]
  - name: HECI
    settings: {method: heci}
    figures:
      tuebingen: [75.3, 70.5, 79.2]
      ce_cha: [55.6, 56.7]
      ce_gauss: [51.9, 48.3]
      ce_multi: [97.5, 90.7]
      ce_net: [79.4, 72.3]
      an: [99.9, 98.0]
      an_s: [58.4, 55.0]
      ls: [99.1, 92.0]
      ls_s: [62.4, 55.0]
      mn_u: [22.9, 33.0]
      sim: [53.8, 49.0]
      sim_c: [59.4, 55.0]
      sim_g: [63.5, 56.0]
      sim_ln: [78.9, 65.0]
  - name: IGCI
    settings: {method: igci}
    figures:
      tuebingen: [69.8, 60.9, 73.3]
      ce_cha: [55.9, 55.0]
      ce_gauss: [16.0, 21.3]
      ce_multi: [78.0, 68.0]
      ce_net: [57.2, 57.0]
      an: [98.5, 89.0]
      an_s: [99.5, 97.0]
      ls: [98.6, 95.0]
      ls_s: [98.7, 94.0]
      mn_u: [92.9, 86.0]
      sim: [32.2, 36.0]
      sim_c: [37.8, 42.0]
      sim_g: [94.4, 86.0]
      sim_ln: [65.3, 59.0]
  - name: LCUBE
    settings: {method: lcube}
    figures:
      tuebingen: [58.0, 58.9, 70.1]
      ce_cha: [55.7, 52.5]
      ce_gauss: [31.8, 31.3]
      ce_multi: [43.5, 33.1]
      ce_net: [87.8, 82.1]
      an: [100.0, 100.0]
      an_s: [100.0, 100.0]
      ls: [100.0, 100.0]
      ls_s: [100.0, 100.0]
      mn_u: [100.0, 100.0]
      sim: [71.4, 62.3]
      sim_c: [78.1, 66.7]
      sim_g: [88.7, 76.8]
      sim_ln: [95.4, 86.0]
  - name: LOCI
    settings: {method: loci}
    paper: {method.standardize: false}
    figures:
      tuebingen: [57.4, 61.5, 49.5]
      ce_cha: [56.9, 57.3]
      ce_gauss: [82.7, 73.0]
      ce_multi: [71.4, 70.0]
      ce_net: [89.9, 77.7]
      an: [100.0, 100.0]
      an_s: [99.9, 99.0]
      ls: [91.1, 85.0]
      ls_s: [58.4, 58.0]
      mn_u: [99.7, 96.0]
      sim: [82.7, 72.0]
      sim_c: [79.6, 68.0]
      sim_g: [81.9, 73.0]
      sim_ln: [81.3, 74.0]
  - name: NNCL
    settings: {method: nncl}
    figures:
      tuebingen: [65.3, 55.2, 63.4]
      ce_cha: [49.6, 50.0]
      ce_gauss: [48.5, 48.7]
      ce_multi: [57.6, 55.7]
      ce_net: [79.9, 66.7]
      an: [93.4, 84.0]
      an_s: [26.8, 33.0]
      ls: [86.2, 84.0]
      ls_s: [17.6, 19.0]
      mn_u: [78.7, 60.0]
      sim: [67.1, 64.0]
      sim_c: [68.5, 59.0]
      sim_g: [71.7, 62.0]
      sim_ln: [69.6, 54.0]
  - name: RECI
    settings: {method: reci}
    figures:
      tuebingen: [76.4, 70.5, 75.7]
      ce_cha: [58.8, 56.0]
      ce_gauss: [71.1, 64.3]
      ce_multi: [94.8, 85.3]
      ce_net: [65.8, 60.3]
      an: [8.4, 18.0]
      an_s: [24.8, 35.0]
      ls: [15.2, 22.0]
      ls_s: [39.0, 44.0]
      mn_u: [5.6, 13.0]
      sim: [45.2, 44.0]
      sim_c: [55.7, 53.0]
      sim_g: [43.7, 39.0]
      sim_ln: [38.1, 44.0]
  - name: ROCHE
    settings: {method: roche}
    paper: {method.standardize: false, method.criterion: likelihood}
    figures:
      tuebingen: [56.7, 53.0, 53.7]
      ce_cha: [54.7, 51.3]
      ce_gauss: [21.7, 28.3]
      ce_multi: [86.2, 73.7]
      ce_net: [73.9, 69.0]
      an: [100.0, 100.0]
      an_s: [100.0, 100.0]
      ls: [100.0, 100.0]
      ls_s: [99.0, 99.0]
      mn_u: [100.0, 100.0]
      sim: [43.0, 45.0]
      sim_c: [47.6, 46.0]
      sim_g: [83.7, 72.0]
      sim_ln: [81.7, 71.0]
  - name: SLOPE
    settings: {method: slope}
    figures:
      tuebingen: [80.5, 73.3, 86.4]
      ce_cha: [59.3, 57.0]
      ce_gauss: [73.3, 67.3]
      ce_multi: [96.9, 88.7]
      ce_net: [67.1, 62.3]
      an: [9.2, 18.0]
      an_s: [23.4, 28.0]
      ls: [12.6, 21.0]
      ls_s: [11.0, 17.0]
      mn_u: [1.1, 7.0]
      sim: [47.9, 45.0]
      sim_c: [57.2, 54.0]
      sim_g: [45.1, 46.0]
      sim_ln: [44.5, 47.0]
  - name: SLOPPY
    settings: {method: sloppy}
    figures:
      tuebingen: [79.3, 72.6, 85.3]
      ce_cha: [58.5, 54.0]
      ce_gauss: [68.3, 59.0]
      ce_multi: [96.6, 90.3]
      ce_net: [70.1, 62.3]
      an: [11.2, 17.0]
      an_s: [15.4, 20.0]
      ls: [14.3, 22.0]
      ls_s: [6.6, 10.0]
      mn_u: [0.5, 5.0]
      sim: [47.7, 46.0]
      sim_c: [56.9, 53.0]
      sim_g: [46.3, 46.0]
      sim_ln: [56.9, 54.0]
  # The paper's appendix quotes these from other papers. Cells that have no AUROC are left out.
  - name: COMIC, as quoted in the paper
    settings: {method: comic}
    figures:
      tuebingen: [75, 67]
      ce_cha: [47, 43]
      ce_multi: [91, 79]
      ce_net: [84, 78]
      an: [100, 100]
      an_s: [100, 100]
      ls: [100, 100]
      ls_s: [100, 100]
      mn_u: [100, 100]
      sim: [58, 57]
      sim_c: [59, 54]
      sim_g: [85, 78]
      sim_ln: [95, 89]
  - name: CURE, as quoted in the paper
    settings: {method: cure}
    figures:
      tuebingen: [64, 61]
  - name: EMD, as quoted in the paper
    settings: {method: emd}
    figures:
      tuebingen: [43, 68]
  - name: GPLVM, as quoted in the paper
    settings: {method: gplvm}
    figures:
      tuebingen: [78]
      ce_cha: [82]
      ce_gauss: [89]
      ce_multi: [98]
      ce_net: [99]
      an: [100, 100]
      an_s: [100, 100]
      ls: [100, 100]
      ls_s: [100, 100]
      mn_u: [100, 100]
      sim: [92, 83]
      sim_c: [91, 79]
      sim_g: [99, 92]
      sim_ln: [97, 90]
  - name: GRAN, as quoted in the paper
    settings: {method: gran}
    figures:
      tuebingen: [47, 50]
  - name: LiNGAM by ICA, as quoted in the paper
    settings: {method: lingam}
    figures:
      tuebingen: [30, 42]
  - name: PNL, as quoted in the paper
    settings: {method: pnl}
    figures:
      tuebingen: [70, 73]

# The weights of a panel of methods, written by `rdmdl-lab calibrate`.
# A member's score s votes weight·s/(|s| + half), in natural log-odds.
format_version: 1
command: rdmdl-lab calibrate --data 'generated dataset.count=30 dataset.size=100' --member rdmdl --member
  cdci --seed 0
members:
- member: rdmdl
  half: 0.519
  with_ties: 0.467
  without_ties: 0.315
- member: cdci
  half: 0.0814
  with_ties: 0.733
  without_ties: 0.789
cross_validated:
- data: generated dataset.count=30 dataset.size=100
  pairs: 30
  sources: 30
  auroc: 0.628
  accuracy: 0.6667
  log_loss: 0.9656
  confident: 0.0
  right_if_confident: null
  confounded: 0
  confounded_confident: 0
# A hash of each pair of the fit, by which runs on them are marked as in-sample.
fitted_on: >-
  09bdc5d388 0b5ab48b79 1428d7145f 15835e10e0 17815a510e 1b878a0d36 220cf6d25a 24de364b47 2dc8f85f51
  336b671d7b 3b2ee87836 3e77e9d647 52e2f5f3ee 546d381f2a 56b0da28ff 582d700507 8804603da3 8aa89657bf
  8f205ee653 9fa20dce62 b3d1973d91 baa689ae0c c41b3f976a d2d40fd005 d9ee562427 e5e693272d e9a480c2ca
  f9bd64734f fac6e198e8 feb8dd03a8 generated

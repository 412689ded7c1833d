# The weights of an ensemble of methods, written by `rdmdl-lab calibrate`.
# A member's score s votes weight·s/(|s| + half), in natural log-odds.
format_version: 2
command: rdmdl-lab calibrate --robust --data 'generated dataset.count=12 dataset.size=80' --member cdci
  --precision-member rdmdl --seed 0
members:
- member: cdci
  half: 0.0363
  with_ties: 0.256
  without_ties: 0.0
- member: rdmdl
  half: 0.434
  with_ties: 0.576
  without_ties: 0.882
precision_members:
- rdmdl
cross_validated:
- data: generated dataset.count=12 dataset.size=80
  pairs: 12
  sources: 12
  auroc: 0.7472
  accuracy: 0.8167
  log_loss: 0.8961
  confident: 0.0
  right_if_confident: null
  confounded: 0
  confounded_confident: 0
# A hash of each pair of the fit, by which runs on them are marked as in-sample.
fitted_on: >-
  199f5bf099 1dd6d44f82 21c11d3eea 47005584c0 7f3bde127b 815d8e10da 8f86979381 ad72f6f4ba d6380f3362
  ea9e90a8b7 fac1b05f2a fcefadfc4d generated

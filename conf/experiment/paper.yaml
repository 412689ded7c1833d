# @package _global_
# Every table of the paper, without the slow methods that paper_rivals adds.
defaults:
  - paper_tuebingen
  - paper_cause_only
  - paper_continuous
  - paper_synthetic
  - paper_quick_rivals

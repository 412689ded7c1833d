# @package _global_
# Every cause length with every conditional length, your own plugins included.
# sweep.skip_slow=false adds the slow ones.
sweep:
  skip_slow: true
  grids:
    cause_x_conditional:
      - dataset=tuebingen
      - cause=glob(*)
      - conditional=glob(*)

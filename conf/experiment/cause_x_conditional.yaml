# @package _global_
# Every cause length with every conditional length, outside plugins included.
# The three costly conditionals are in costly_rivals.
sweep:
  grids:
    cause_x_conditional:
      - dataset=tuebingen
      - cause=glob(*,exclude=[gplvm])
      - conditional=glob(*,exclude=[loci,roche,gpi,gplvm,comic])

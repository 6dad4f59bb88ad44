# The paper's variant with a maximum-entropy policy (appendix E.2). All else is as in paper.yaml.
#   cdpg fit --config configs/cdpg-mep.yaml --data.instance GBA-9
seed_everything: 0
model:
  method: cdpg-mep
  samples: 32
  alpha: 1.0
trainer:
  max_epochs: 300

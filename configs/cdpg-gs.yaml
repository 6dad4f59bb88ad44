# The paper's variant with Gumbel-softmax samples (appendix E.2). All else is as in paper.yaml.
#   cdpg fit --config configs/cdpg-gs.yaml --data.instance GBA-9
seed_everything: 0
model:
  method: cdpg-gs
  samples: 32
  tau: 1.0
trainer:
  max_epochs: 300

# The paper's ablation without the bilinear embedding. All else is as in paper.yaml.
#   cdpg fit --config configs/no-bilinear.yaml --data.instance GBA-9
seed_everything: 0
model:
  method: paper
  rank: 0
trainer:
  max_epochs: 300

# The paper's ablation without the acyclic mask. All else is as in paper.yaml.
#   cdpg fit --config configs/no-mask.yaml --data.instance GBA-9
seed_everything: 0
model:
  method: paper
  mask: false
trainer:
  max_epochs: 300

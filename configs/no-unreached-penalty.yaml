# The paper's ablation without the unreached penalty. All else is as in paper.yaml.
#   cdpg fit --config configs/no-unreached-penalty.yaml --data.instance GBA-9
seed_everything: 0
model:
  method: paper
  unreached_penalty: false
trainer:
  max_epochs: 300

# Trains the model behind --method gnn, on generated instances alone. These settings made the shipped weights.
#   cdpg fit --config configs/gnn.yaml --out out/gnn
#   cdpg solve city-9 --method gnn --option weights=out/gnn/gnn.pt
task: gnn
seed_everything: 0
model:
  channels: 48
  layers: 3
  lr: 0.003
data:
  train_instances: 2000
  val_instances: 60
  min_nodes: 200
  max_nodes: 1500
  batch_size: 4
  seed: 0
trainer:
  max_epochs: 20
  gradient_clip_val: 0.1

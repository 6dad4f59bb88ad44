# Trains the one-pass policy, training.GNNModule, without labels. gnn-order.yaml trains the better, shipped model.
#   cdpg fit --config configs/gnn.yaml --out out/gnn
#   cdpg solve city-9 --method gnn --option weights=out/gnn/gnn.pt
task: gnn
seed_everything: 0
model:
  channels: 64
  layers: 4
  lr: 0.003
data:
  train_instances: 3000
  val_instances: 60
  min_nodes: 200
  max_nodes: 1500
  batch_size: 4
  seed: 0
trainer:
  max_epochs: 13
  gradient_clip_val: 0.1

# Trains gnn.GNNModule, the model of --method gnn, on generated instances. These settings made the shipped weights.
#   cdpg fit --config gnn-order --out out/gnn
#   cdpg solve city-9 --method gnn --option weights=out/gnn/gnn.pt
task: order
seed_everything: 0
model:
  channels: 24
  layers: 1
  rounds: 3
  lr: 0.008
data:
  train_instances: 2400
  val_instances: 24
  min_nodes: 200
  max_nodes: 2000
  val_max_nodes: 5000
  batch_size: 2
  seed: 0
trainer:
  max_epochs: 3
  gradient_clip_val: 1.0
  num_sanity_val_steps: 0

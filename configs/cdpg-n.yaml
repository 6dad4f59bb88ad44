# The paper's variant with the NOTEARS penalty in place of the mask (appendix E.2). All else is as in paper.yaml.
#   cdpg fit --config configs/cdpg-n.yaml --data.instance GBA-9
seed_everything: 0
model:
  method: cdpg-n
  penalty: 1.0
trainer:
  max_epochs: 300

# The paper's Figure 4, which is for graph 3: the loss curves of four optimisers, in loss.png.
#   cdpg bench figure4
#   cdpg bench figure4 --instances city-9 --seeds 2
instances: [GBA-1, GBA-2, GBA-3, GBA-4, GBA-5, GBA-6, GBA-7, GBA-8, GBA-9]
seeds: 5
subject: paper optimizer=rmsprop
methods:
  - method: paper
    grid:
      optimizer: [rmsprop, adam, nadam, adagrad]

# The paper's Table 5, which is for graph 3: rank against learning rate.
#   cdpg bench table5
#   cdpg bench table5 --instances city-9 --seeds 2
instances: [GBA-1, GBA-2, GBA-3, GBA-4, GBA-5, GBA-6, GBA-7, GBA-8, GBA-9]
seeds: 5
methods:
  - method: paper
    grid:
      rank: [2, 4, 6, 8, 10, 12]
      lr: [0.02, 0.06, 0.1, 0.14]

# The paper's Figure 5, which is for graph 6: loss and time against depth / log2 n, in sweep.png.
#   cdpg bench figure5
#   cdpg bench figure5 --instances city-9 --seeds 2
instances: [GBA-1, GBA-2, GBA-3, GBA-4, GBA-5, GBA-6, GBA-7, GBA-8, GBA-9]
seeds: 5
methods:
  - method: paper
    grid:
      depth_factor: [0.1, 0.25, 0.5, 1, 1.5, 2]

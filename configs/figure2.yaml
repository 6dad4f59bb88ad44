# The paper's Figures 2 and 3: J and time against the number of sources, in sweep.png.
#   cdpg bench figure2
#   cdpg bench figure2 --instances city-9 --seeds 2
instances: [GBA-1, GBA-2, GBA-3, GBA-4, GBA-5, GBA-6, GBA-7, GBA-8, GBA-9]
seeds: 20
subject: paper
methods: [held, paper]
sources: [0.5 log2 n, 1 log2 n, 4 log2 n, 16 log2 n, 10%, 20%, 30%, 40%, 50%, 60%, 70%, 80%]

# The paper's Tables 1 and 2: J and time of every method, with the ablations.
#   cdpg bench table1
#   cdpg bench table1 --instances city-9 --seeds 2
instances: [GBA-1, GBA-2, GBA-3, GBA-4, GBA-5, GBA-6, GBA-7, GBA-8, GBA-9]
seeds: 20
subject: paper
methods:
  - ga
  - sa
  - cdpg-n
  - cdpg-mep
  - cdpg-gs
  - held
  - paper
  - {name: no mask, method: paper, options: {mask: false}, baseline: false}
  - {name: no unreached penalty, method: paper, options: {unreached_penalty: false}, baseline: false}
  - {name: no bilinear term, method: paper, options: {rank: 0}, baseline: false}
  - {method: auto, baseline: false}

# Every method, for comparison.py, which gives the instances and the seeds. The slow ones get less.
subject: paper
threads: 1
methods:
  - {method: auto, baseline: false}
  - {method: cdpg, baseline: false}
  - {method: gnn, baseline: false, seeds: 2}
  - paper
  - {name: zero key, method: paper, options: {init: zero_key}, baseline: false, seeds: 5, max_arcs: 100000}
  - {name: no mask, method: paper, options: {mask: false}, baseline: false, max_arcs: 200000}
  - {name: no unreached penalty, method: paper, options: {unreached_penalty: false}, baseline: false, max_arcs: 200000}
  - {name: no bilinear term, method: paper, options: {rank: 0}, baseline: false, max_arcs: 200000}
  - {method: cdpg-n, seeds: 2, max_arcs: 100000}
  - {method: cdpg-gs, seeds: 2, max_arcs: 200000}
  - {method: cdpg-mep, seeds: 3, max_arcs: 200000}
  - held
  - meyerson
  - {method: chekuri, seeds: 1}
  - ga
  - sa
  - {method: mst, seeds: 2}
  - {method: spt, seeds: 2}

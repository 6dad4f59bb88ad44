# The methods that comparison.py runs on the Steiner instances.
threads: 1
timeout: 120
methods:
  - auto
  - {name: networkx, method: "peers:networkx_steiner"}
  - held
  - meyerson
  - chekuri
  - ga
  - sa
  - mst
  - gnn
  - {method: paper, max_arcs: 50000}

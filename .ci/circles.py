"""Name every circle of imports, through late imports and TYPE_CHECKING too. Exits 1 on any.

import-linter's contracts hold between packages, and pass over a package's own `__init__`.
"""

import sys

import grimp

graph = grimp.build_graph("lotsim", cache_dir=None)
seen: set[str] = set()
for module in sorted(graph.modules):
    ways_back = [
        chain
        for imported in sorted(graph.find_modules_directly_imported_by(module) - {module})
        if module not in seen and (chain := graph.find_shortest_chain(imported, module))
    ]
    if ways_back:
        circle = min(ways_back, key=len)
        seen.update(circle)
        print("A circle of imports:", " -> ".join([module, *circle]))
sys.exit(bool(seen))

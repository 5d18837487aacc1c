from .api import simulate_axon as simulate_axon
from .api import simulate_cell as simulate_cell
from .api import simulate_tree as simulate_tree

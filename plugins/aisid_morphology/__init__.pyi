from .api import Parts as Parts
from .api import Tree as Tree
from .api import divide as divide
from .api import measure_tree as measure_tree
from .api import read_tree as read_tree

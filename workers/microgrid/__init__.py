"""A site with a battery that sells reserve: the worst-case plan, and its control in closed loop."""

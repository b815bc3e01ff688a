"""A real cluster behind the real load balancer, whose nodes are cut off from their services."""

"""What energy costs. It only chooses which cars wait, and how much of the supply to use."""

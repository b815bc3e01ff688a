"""Monthly statements. They are worked out when asked for, so charging does no work for them."""

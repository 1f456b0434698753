"""The terms beyond the symbol that a plugin can hand over, each with its flow, and the checks of them."""
